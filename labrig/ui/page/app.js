// The three jobs. The server holds all state, so a reload loses nothing.

const $ = id => document.getElementById(id);
const token = new URLSearchParams(location.search).get("token");
const address = (route, query) => `/${route}?${new URLSearchParams({ ...query, token })}`;
const fields = form => Object.fromEntries(new FormData(form));
const MOST_BYTES = 50e6;

function complain(text) {
  $("trouble").textContent = text;
  $("trouble").hidden = !text;
}

async function ask(route, query = {}, body = undefined) {
  const response = await fetch(address(route, query), body === undefined ? {} : { method: "POST", body });
  if (response.ok) return response;
  throw new Error(response.status === 400 || response.status === 413 ? (await response.json()).error : await response.text());
}

const get = async (route, query) => (await ask(route, query)).json();

// Whatever a control sets off, its failure is shown.
const action = job => async event => {
  event?.preventDefault();
  complain("");
  try { await job(event); } catch (error) { complain(error.message); }
};

function downloads(query, formats) {
  return formats.map(format => make("button", { className: "download", onclick: action(async event => {
    event.target.disabled = true;
    try {
      const response = await ask("report", { ...query, format });
      const download = decodeURIComponent(response.headers.get("content-disposition").split("''")[1]);
      make("a", { href: URL.createObjectURL(await response.blob()), download }).click();
    } finally { event.target.disabled = false; }
  }) }, FORMATS[format]));
}

function showResult(container, result, buttons) {
  const plots = make("div", { className: "plots", tabIndex: result.plan ? 0 : -1 });
  const banner = make("div", { className: `banner ${result.verdict}` },
    make("strong", {}, verdictOf(result)), make("span", {}, caveats(result)), make("span", {}, ...buttons));
  container.replaceChildren(banner, make("p", {}, make("code", {}, result.command)), plots, ...result.blocks.map(drawBlock));
  if (result.plan) result.readings.forEach(Plots.prototype.add, new Plots(plots, result.plan));
}

// Sweep

let sweep = {}, plots = null, count = -1, promptShownAt = 0;

async function start(query) {
  await ask("start", query, "");
  location.hash = "sweep";
}

function resumeButton(name, device, serial, label, bench) {
  const resume = () => start({ resume: name, device, serial, bench: bench ?? $("start").bench.value });
  return make("button", { type: "button", onclick: action(resume), title: "On the bench that is chosen under Sweep" }, label);
}

function drawNotice(notice) {
  const line = document.createElement("p");
  line.textContent = notice.is_warning ? `▲ ${notice.text}` : notice.text;
  return line;
}

function showSweep(state) {
  const before = sweep;
  if (state.id !== before.id) [plots, count] = [null, -1];
  if (state.plan?.length) [plots, count] = [new Plots($("plots"), state.plan), 0];
  if (!plots) $("plots").replaceChildren();
  for (const reading of state.readings) plots.add(reading);
  count += state.readings.length;
  sweep = state;
  const { result, running, prompt } = state, failed = plots?.failures.size ?? 0;
  const going = [state.simulated && "SIMULATED", state.total && `${state.done} of ${state.total}`, state.left, state.point];
  $("status").className = `banner ${result?.verdict ?? (failed ? "fail" : running ? "" : "incomplete")}`;
  $("headline").textContent = result ? verdictOf(result) : !running ? "▲ NO RESULT" : failed ? `✕ ${failed} FAILED` : "● RUNNING";
  $("detail").textContent = result ? caveats(result) : !running ? "" : state.stopping ? "Stopping…" : going.filter(Boolean).join(" · ");
  Object.assign($("progress"), { max: state.total || 1, value: state.done ?? 0, hidden: !running });
  $("sweep-command").textContent = state.command;
  $("told").textContent = state.told;
  $("notices").replaceChildren(...state.notices.map(drawNotice));
  $("welcome").hidden = true;
  $("live").hidden = false;
  $("stop").hidden = !running;
  $("prompt").hidden = !state.told && !prompt;
  $("go").hidden = !prompt;
  $("skip").hidden = !prompt?.may_skip;
  for (const control of $("start").elements) control.disabled = running;
  plots?.follow(running ? state.mode : null);
  if (prompt && prompt.id !== before.prompt?.id) {
    promptShownAt = performance.now();
    $("go").focus();
  }
  if (state.id !== before.id || running !== before.running) showEnding(state);
}

function showEnding({ result, running, run, asked, fault }) {
  const resume = result?.verdict === "incomplete" ? [resumeButton(run, asked.device, asked.serial, "Resume", asked.bench)] : [];
  $("after").replaceChildren(...resume, ...(result ? downloads({ runs: JSON.stringify([run]) }, ["pdf", "docx", "xlsx"]) : []));
  $("outcome").replaceChildren(...(result?.blocks ?? []).map(drawBlock));
  Object.entries(asked).forEach(([name, value]) => { $("start")[name].value = value; });
  complain(fault ?? "");
  if (running) return $("unfinished").replaceChildren();
  $("plots").scrollTop = 0;
  $("after").firstChild?.focus();
  refreshRuns();
}

async function follow() {
  for (let lost = false; ; await new Promise(wake => setTimeout(wake, lost ? 1000 : 40))) {
    try {
      const state = await get("state", { id: sweep.id ?? "", version: sweep.version ?? "", count });
      if (lost) complain("");
      if (state.id && (state.id !== sweep.id || state.version !== sweep.version)) showSweep(state);
      lost = false;
    } catch {
      lost = true;
      const danger = sweep.running ? " If it was killed, THE DUT MAY STILL BE TRANSMITTING: switch it off by hand." : "";
      complain(`labrig ui does not answer.${danger} Start it again, and open its new address.`);
    }
  }
}

// A key that is held down, or pressed twice, must not answer a prompt that nobody has read.
const answer = more => action(() =>
  sweep.prompt && performance.now() - promptShownAt > 250 && ask("answer", { prompt: sweep.prompt.id, ...more }, ""));

$("start").onsubmit = action(() => start(fields($("start"))));
$("go").onclick = answer({});
$("skip").onclick = answer({ skip: 1 });
$("stop").onclick = action(() => ask("stop", {}, ""));
document.onkeydown = event => {
  if (event.repeat && event.key === "Enter") return event.preventDefault();
  if (!sweep.running || $("sweep-page").hidden || event.ctrlKey || event.altKey) return;
  const control = { Escape: "stop", s: "skip", S: "skip", Enter: event.target.closest("button, a") ? "" : "go" }[event.key];
  if (control && !$(control).hidden) $(control).click();
};

// Check

let lastCheck = 0;

async function judge() {
  const query = fields($("conditions")), own = ++lastCheck, result = await get("check", query);
  if (own === lastCheck) showResult($("checked"), result, SIGNS[result.verdict] ? downloads(query, ["pdf", "docx", "xlsx"]) : []);
}

async function drop(file) {
  if (!file) return;
  location.hash = "check";
  $("checked").replaceChildren();
  if (file.size > MOST_BYTES) throw new Error(`${file.name} is larger than ${MOST_BYTES / 1e6} MB. Use labrig check.`);
  $("conditions").reset();
  $("checked").replaceChildren(`Reading ${file.name}…`);
  try { await ask("drop", { name: file.name }, file); } finally { $("checked").replaceChildren(); }
  await judge();
}

$("file").onchange = action(event => drop(event.target.files[0]));
document.ondragover = event => event.preventDefault();
document.ondrop = action(event => drop(event.dataTransfer.files[0]));
$("conditions").onsubmit = $("conditions").onchange = action(judge);

// Runs

const ticked = () => [...document.querySelectorAll("#run-rows :checked")].map(box => box.value).reverse();

async function openRuns(names) {
  const query = { runs: JSON.stringify(names) }, formats = Object.keys(FORMATS).slice(0, names.length > 1 ? 3 : undefined);
  showResult($("opened"), await get("run", query), downloads(query, formats));
  $("opened").focus();
}

// A server that is gone fails with a TypeError, and follow() has more to say of that.
const refreshRuns = () => listRuns().catch(error => error instanceof TypeError || complain(error.message));

async function listRuns() {
  const { runs } = await get("runs"), cell = (...children) => make("td", {}, ...children);
  const unfinished = sweep.running ? [] : runs.filter(run => run.resumes_with);
  $("run-rows").replaceChildren(...runs.map(run => make("tr", { className: { pass: "", fail: "bad" }[run.verdict] ?? "doubt" },
    cell(make("input", { type: "checkbox", value: run.name, ariaLabel: `Compare ${run.name}` })),
    cell(make("a", { href: "#runs", onclick: action(() => openRuns([run.name])) }, run.name)),
    cell(run.device), cell(run.serial), cell(run.started && new Date(run.started).toLocaleString()),
    cell([verdictOf(run), ...run.labels].join(", ")),
    cell(unfinished.includes(run) ? resumeButton(run.name, run.resumes_with, run.serial, "Resume") : ""))));
  if (!runs.length) $("run-rows").append(make("tr", {}, make("td", { colSpan: 7 }, "This folder has no runs yet.")));
  $("compare").disabled = true;
  $("unfinished").replaceChildren(...unfinished.filter(run => run === runs[0] && run.name !== sweep.run)
    .map(run => resumeButton(run.name, run.resumes_with, run.serial, `Resume ${run.name}`)));
}

$("run-rows").onchange = () => { $("compare").disabled = ticked().length < 2; };
$("compare").onclick = action(() => openRuns(ticked()));

function showPage() {
  const current = ["#check", "#runs"].includes(location.hash) ? location.hash : "#sweep";
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === current ? "page" : null;
    $(`${link.hash.slice(1)}-page`).hidden = link.hash !== current;
  }
  if (current === "#runs") refreshRuns();
}

window.onhashchange = showPage;
action(async () => {
  const choices = await get("choices"), options = names => names.map(name => new Option(name, name));
  $("folder").textContent = choices.folder;
  $("start").device.append(...options(choices.devices));
  $("start").bench.append(...options(choices.benches), new Option("The virtual bench (simulated)", "sim"));
  $("conditions").rule.append(...Object.entries(choices.rules).map(([id, name]) => new Option(name, id)));
  showPage();
  follow();
  refreshRuns();
})();
