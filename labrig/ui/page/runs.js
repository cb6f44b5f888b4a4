// The Runs tab: listing the folder's runs, opening one, and comparing several.

const COMPARISON_FORMATS = ["pdf", "docx", "html"];
const RUN_TONES = { pass: "", fail: "bad" };

// Return the names of the ticked runs. The oldest comes first, since it is the baseline of a comparison.
function tickedRuns() {
  const boxes = [...document.querySelectorAll("#run-rows :checked")];
  return boxes.map(box => box.value).reverse();
}

async function openRuns(names) {
  const query = { runs: JSON.stringify(names) };
  const formats = names.length > 1 ? COMPARISON_FORMATS : Object.keys(FORMAT_NAMES);
  showResult(byId("opened"), await get("run", query), downloadButtons(query, formats));
  byId("opened").focus();
}

async function refreshRuns() {
  try {
    const { runs } = await get("runs");
    showRuns(runs);
  } catch (error) {
    // A TypeError means that the server is gone. followSweep() has a more important message for that.
    if (!(error instanceof TypeError)) showTrouble(error.message);
  }
}

function showRuns(runs) {
  const rows = runs.map(drawRunRow);
  if (!rows.length) rows.push(make("tr", {}, make("td", { colSpan: 7 }, "This folder has no runs yet.")));
  byId("run-rows").replaceChildren(...rows);
  byId("compare").disabled = true;

  // The Sweep tab offers to resume the newest run, unless it shows that run already.
  const newest = runs[0];
  byId("unfinished").replaceChildren();
  if (newest && canResume(newest) && newest.name !== sweep.run) {
    byId("unfinished").append(resumeButtonFor(newest, `Resume ${newest.name}`));
  }
}

function drawRunRow(run) {
  const contents = [
    make("input", { type: "checkbox", value: run.name, ariaLabel: `Compare ${run.name}` }),
    make("a", { href: "#runs", onclick: action(() => openRuns([run.name])) }, run.name),
    run.device,
    run.serial,
    run.started ? new Date(run.started).toLocaleString() : "",
    [verdictText(run), ...run.labels].join(", "),
    canResume(run) ? resumeButtonFor(run, "Resume") : "",
  ];
  const cells = contents.map(content => make("td", {}, content));
  return make("tr", { className: RUN_TONES[run.verdict] ?? "doubt" }, ...cells);
}

function canResume(run) {
  return Boolean(run.resumes_with) && !sweep.running;
}

function resumeButtonFor(run, label) {
  return resumeButton(label, { run: run.name, device: run.resumes_with, serial: run.serial });
}

byId("run-rows").onchange = () => {
  byId("compare").disabled = tickedRuns().length < 2;
};
byId("compare").onclick = action(() => openRuns(tickedRuns()));
