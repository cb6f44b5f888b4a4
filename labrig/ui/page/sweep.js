// The Sweep tab: starting a sweep, following it, and answering its prompts.

// A key that is held down, or pressed twice, must not answer a prompt that nobody has read.
const TIME_TO_READ_MS = 250;

let sweep = {};  // The latest state that the server sent.
let livePlots = null;
let readingCount = -1;  // It stays at -1 until the plan has come.
let promptShownAtMs = 0;

async function startSweep(query) {
  await post("start", query);
  location.hash = "sweep";
}

// Return a button that resumes a run. Without a bench, it uses the one that is chosen in the form.
function resumeButton(label, { run, device, serial, bench }) {
  const resume = () => startSweep({ resume: run, device, serial, bench: bench ?? byId("start").bench.value });
  const title = "On the bench that is chosen under Sweep";
  return make("button", { type: "button", onclick: action(resume), title }, label);
}

// Ask the server for news, for as long as the page is open.
async function followSweep() {
  let isLost = false;
  while (true) {
    try {
      const state = await get("state", { id: sweep.id ?? "", version: sweep.version ?? "", count: readingCount });
      if (isLost) showTrouble("");
      const isNews = state.id !== sweep.id || state.version !== sweep.version;
      if (state.id && isNews) showSweep(state);
      isLost = false;
    } catch {
      isLost = true;
      showLostServer();
    }
    await new Promise(wake => setTimeout(wake, isLost ? 1000 : 40));
  }
}

function showLostServer() {
  const sentences = ["labrig ui does not answer."];
  if (sweep.running) sentences.push("If it was killed, THE DUT MAY STILL BE TRANSMITTING: switch it off by hand.");
  sentences.push("Start it again, and open its new address.");
  showTrouble(sentences.join(" "));
}

function showSweep(state) {
  const previous = sweep;
  const isNewSweep = state.id !== previous.id;
  updatePlots(state, isNewSweep);
  sweep = state;
  byId("welcome").hidden = true;
  byId("live").hidden = false;
  byId("sweep-command").textContent = state.command;
  byId("notices").replaceChildren(...state.notices.map(drawNotice));
  showStatus(state);
  showPrompt(state, previous.prompt);
  for (const control of byId("start").elements) control.disabled = state.running;
  livePlots?.follow(state.running ? state.mode : null);
  if (isNewSweep || state.running !== previous.running) showStartOrEnd(state);
}

function updatePlots(state, isNewSweep) {
  if (isNewSweep) {
    livePlots = null;
    readingCount = -1;
    byId("plots").replaceChildren();
  }
  if (state.plan?.length) {
    livePlots = new Plots(byId("plots"), state.plan);
    readingCount = 0;
  }
  for (const reading of state.readings) livePlots.add(reading);
  readingCount += state.readings.length;
}

function drawNotice(notice) {
  return make("p", {}, notice.is_warning ? `▲ ${notice.text}` : notice.text);
}

function showStatus(state) {
  const { colour, headline, detail } = statusOf(state);
  byId("status").className = `banner ${colour}`;
  byId("headline").textContent = headline;
  byId("detail").textContent = detail;
  Object.assign(byId("progress"), { max: state.total || 1, value: state.done ?? 0, hidden: !state.running });
  byId("stop").hidden = !state.running;
}

// Return what the banner shows. Its colour is the name of a verdict, or empty while all is well.
function statusOf(state) {
  const failures = livePlots?.failedSlots.size ?? 0;
  if (state.result) {
    return { colour: state.result.verdict, headline: verdictText(state.result), detail: caveats(state.result) };
  }
  if (!state.running) return { colour: failures ? "fail" : "incomplete", headline: "▲ NO RESULT", detail: "" };
  const detail = state.stopping ? "Stopping…" : progressText(state);
  if (failures) return { colour: "fail", headline: `✕ ${failures} FAILED`, detail };
  return { colour: "", headline: "● RUNNING", detail };
}

function progressText(state) {
  const parts = [];
  if (state.simulated) parts.push("SIMULATED");
  if (state.total) parts.push(`${state.done} of ${state.total}`);
  if (state.left) parts.push(state.left);
  if (state.point) parts.push(state.point);
  return parts.join(" · ");
}

function showPrompt({ told, prompt }, previousPrompt) {
  byId("told").textContent = told;
  byId("prompt").hidden = !told && !prompt;
  byId("go").hidden = !prompt;
  byId("skip").hidden = !prompt?.may_skip;
  if (prompt && prompt.id !== previousPrompt?.id) {
    promptShownAtMs = performance.now();
    byId("go").focus();
  }
}

// Show the parts that change only when a sweep starts or ends.
function showStartOrEnd({ result, running, run, asked, fault }) {
  const buttons = [];
  if (result?.verdict === "incomplete") buttons.push(resumeButton("Resume", { run, ...asked }));
  if (result) buttons.push(...downloadButtons({ runs: JSON.stringify([run]) }, USUAL_FORMATS));
  byId("after").replaceChildren(...buttons);
  byId("outcome").replaceChildren(...(result?.blocks ?? []).map(drawBlock));
  for (const [name, value] of Object.entries(asked)) byId("start")[name].value = value;
  showTrouble(fault ?? "");
  if (running) {
    byId("unfinished").replaceChildren();
    return;
  }
  byId("plots").scrollTop = 0;
  buttons[0]?.focus();
  refreshRuns();
}

async function answerPrompt(choice) {
  const couldBeRead = performance.now() - promptShownAtMs > TIME_TO_READ_MS;
  if (sweep.prompt && couldBeRead) await post("answer", { prompt: sweep.prompt.id, ...choice });
}

// Return the button that a key stands for, if any.
function buttonForKey(event) {
  if (event.key === "Escape") return byId("stop");
  if (event.key === "s" || event.key === "S") return byId("skip");
  // On a button or a link, Enter already presses that.
  if (event.key === "Enter" && !event.target.closest("button, a")) return byId("go");
  return null;
}

byId("start").onsubmit = action(() => startSweep(fieldsOf(byId("start"))));
byId("go").onclick = action(() => answerPrompt({}));
byId("skip").onclick = action(() => answerPrompt({ skip: 1 }));
byId("stop").onclick = action(() => post("stop", {}));
document.onkeydown = event => {
  if (event.repeat && event.key === "Enter") {
    event.preventDefault();
    return;
  }
  const isWatchingASweep = sweep.running && !byId("sweep-page").hidden;
  if (!isWatchingASweep || event.ctrlKey || event.altKey) return;
  const button = buttonForKey(event);
  if (button && !button.hidden) button.click();
};
