// The Check tab: judging a lab's document that is dropped on the page.

const MAX_UPLOAD_BYTES = 50e6;

let latestCheck = 0;

async function judgeDropped() {
  latestCheck += 1;
  const thisCheck = latestCheck;
  const query = fieldsOf(byId("conditions"));
  const result = await get("check", query);
  // The answer to conditions that have changed since must not be shown.
  if (thisCheck !== latestCheck) return;
  const hasVerdict = result.verdict in VERDICT_SIGNS;
  showResult(byId("checked"), result, hasVerdict ? downloadButtons(query, USUAL_FORMATS) : []);
}

async function dropFile(file) {
  if (!file) return;
  location.hash = "check";
  byId("checked").replaceChildren();
  if (file.size > MAX_UPLOAD_BYTES) {
    throw new Error(`${file.name} is larger than ${MAX_UPLOAD_BYTES / 1e6} MB. Use labrig check.`);
  }
  byId("conditions").reset();
  byId("checked").replaceChildren(`Reading ${file.name}…`);
  try {
    await post("drop", { name: file.name }, file);
  } finally {
    byId("checked").replaceChildren();
  }
  await judgeDropped();
}

byId("file").onchange = action(event => dropFile(event.target.files[0]));
byId("conditions").onsubmit = action(judgeDropped);
byId("conditions").onchange = action(judgeDropped);
document.ondragover = event => event.preventDefault();
document.ondrop = action(event => dropFile(event.dataTransfer.files[0]));
