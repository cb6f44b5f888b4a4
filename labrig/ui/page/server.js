// Talking to the server. It holds all the state, so a reload loses nothing.

const TOKEN = new URLSearchParams(location.search).get("token");
const FORMAT_NAMES = { pdf: "PDF", docx: "Word", html: "HTML", xlsx: "Excel", csv: "CSV", xml: "JUnit" };
const USUAL_FORMATS = ["pdf", "docx", "xlsx"];

const fieldsOf = form => Object.fromEntries(new FormData(form));

// Return a route's response. Throw the server's own message if it refuses.
async function request(route, query = {}, options = {}) {
  const parameters = new URLSearchParams({ ...query, token: TOKEN });
  const response = await fetch(`/${route}?${parameters}`, options);
  if (response.ok) return response;
  const isJson = response.headers.get("content-type") === "application/json";
  throw new Error(isJson ? (await response.json()).error : await response.text());
}

async function get(route, query) {
  const response = await request(route, query);
  return response.json();
}

function post(route, query, body = "") {
  return request(route, query, { method: "POST", body });
}

// Return an event handler that runs a job, and shows its failure if it fails.
function action(job) {
  return async event => {
    event?.preventDefault();
    showTrouble("");
    try {
      await job(event);
    } catch (error) {
      showTrouble(error.message);
    }
  };
}

// Return a button for each format, which downloads the report that the query names.
function downloadButtons(query, formats) {
  return formats.map(format => {
    const onclick = action(event => download(event.target, { ...query, format }));
    return make("button", { className: "download", onclick }, FORMAT_NAMES[format]);
  });
}

async function download(button, query) {
  button.disabled = true;
  try {
    const response = await request("report", query);
    const encodedName = response.headers.get("content-disposition").split("''")[1];
    const href = URL.createObjectURL(await response.blob());
    make("a", { href, download: decodeURIComponent(encodedName) }).click();
  } finally {
    button.disabled = false;
  }
}
