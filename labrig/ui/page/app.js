// Starting the page, and moving between its tabs.

function showTab() {
  const current = ["#check", "#runs"].includes(location.hash) ? location.hash : "#sweep";
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === current ? "page" : null;
    byId(`${link.hash.slice(1)}-page`).hidden = link.hash !== current;
  }
  if (current === "#runs") refreshRuns();
}

function showChoices({ folder, devices, benches, rules }) {
  const form = byId("start");
  byId("folder").textContent = folder;
  for (const name of devices) form.device.append(new Option(name, name));
  for (const name of benches) form.bench.append(new Option(name, name));
  form.bench.append(new Option("The virtual bench (simulated)", "sim"));
  for (const [id, name] of Object.entries(rules)) byId("conditions").rule.append(new Option(name, id));
}

async function startPage() {
  showChoices(await get("choices"));
  showTab();
  followSweep();
  refreshRuns();
}

window.onhashchange = showTab;
action(startPage)();
