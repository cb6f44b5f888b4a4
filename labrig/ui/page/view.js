"use strict";
// How results are drawn. Every text goes in as a text node, never as markup.

const SIGNS = { pass: "✓", fail: "✕", incomplete: "▲" };
const FORMATS = { pdf: "PDF", docx: "Word", html: "HTML", xlsx: "Excel", csv: "CSV", xml: "JUnit" };

function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

function drawBlock(block) {
  const row = (tag, cells, tone) =>
    make("tr", { className: tone }, ...cells.map((text, i) => make(tag, { className: block.align[i] }, text)));
  switch (block.kind) {
    case "Heading": return make("h2", {}, block.text);
    case "Paragraph": return make("p", { className: block.tone }, block.text);
    case "Facts": return make("table", {}, make("tbody", {},
      ...block.pairs.map(([name, value]) => make("tr", {}, make("th", {}, name), make("td", {}, value)))));
    default: return make("table", {}, make("caption", {}, block.caption), make("thead", {}, row("th", block.headings, "")),
      make("tbody", {}, ...block.rows.map(([cells, tone]) => row("td", cells, tone))));
  }
}

const verdictOf = result => `${SIGNS[result.verdict] ?? "?"} ${result.verdict.toUpperCase()}`;

function caveats(result) {
  const assumed = result.assumed ? [`${result.assumed} assumption${result.assumed > 1 ? "s" : ""}`] : [];
  return [...result.labels.map(label => label.toUpperCase()), ...assumed].join(" · ");
}

// One plot for each mode: its tune-up band at once, and each reading as it comes.
class Plots {
  constructor(container, plan) {
    this.plan = plan;
    this.marks = new Map();
    this.failures = new Set();
    this.modes = new Map();
    for (const point of plan) {
      if (!this.modes.has(point[0])) this.modes.set(point[0], { points: [] });
      this.modes.get(point[0]).points.push(point);
    }
    container.replaceChildren(...[...this.modes].map(([name, mode]) => this.panel(name, mode)));
  }

  panel(name, mode) {
    const mhz = [...new Set(mode.points.map(point => point[1]))].sort((a, b) => a - b);
    const bounds = mode.points.flatMap(point => point.slice(3)).filter(dbm => dbm !== null);
    const [low, high] = bounds.length ? [Math.min(...bounds), Math.max(...bounds)] : [-10, 20];
    const room = Math.max((high - low) * 0.6, low === high ? 3 : 1), step = 200 / mhz.length;
    const places = new Map(mhz.map((frequency, i) => [frequency, 36 + step * (i + 0.5)]));
    mode.x = frequency => places.get(frequency);
    mode.y = dbm => Math.min(Math.max(8 + 100 * (high + room - dbm) / (high - low + 2 * room), 8), 108);
    mode.size = mhz.length > 20 ? 2 : 4.5;
    const bands = mode.points.filter(point => point[4] !== null).map(([, frequency, , min, max]) =>
      `M${mode.x(frequency) - step / 2} ${mode.y(max)}h${step + 0.3}V${mode.y(min ?? -Infinity)}h${-step - 0.3}z`);
    const label = (x, y, anchor, text) => shape("text", { x, y, "text-anchor": anchor }, text);
    mode.svg = shape("svg", { viewBox: "0 0 240 126", role: "img", "aria-label": `${name}, in dBm against MHz` },
      shape("path", { class: "band", d: bands.join("") }),
      ...[...new Set([low, high])].map(dbm => label(32, mode.y(dbm) + 4, "end", String(+dbm.toFixed(2)))),
      label(32, 10, "end", "dBm"), label(36, 123, "start", String(mhz[0])), label(236, 123, "end", `${mhz.at(-1)} MHz`));
    return mode.figure = make("figure", {}, make("figcaption", { title: name }, name), mode.svg);
  }

  add([slot, dbm, status, fault]) {
    const [name, frequency, antenna] = this.plan[slot], mode = this.modes.get(name);
    const x = mode.x(frequency), y = dbm === null ? 102 : mode.y(dbm);
    const title = shape("title", {}, `${frequency} MHz ${antenna ?? ""}: ${fault ?? `${dbm?.toFixed(2)} dBm, ${status}`}`);
    const cross = `M${x - 7} ${y - 7}l14 14m0 -14l-14 14`, triangle = `M${x} ${y - 7}l7 12h-14z`;
    const mark = status === "within"
      ? shape("circle", { class: `within ${antenna === mode.points[0][2] ? "" : "other"}`, cx: x, cy: y, r: mode.size }, title)
      : shape("path", { class: status, d: dbm === null ? triangle : cross }, title);
    this.marks.get(slot)?.remove();
    this.marks.set(slot, mode.svg.appendChild(mark));
    this.failures[status === "within" ? "delete" : "add"](slot);
    mode.figure.classList.toggle("failed", Boolean(mode.svg.querySelector(".over, .under, .unmeasured")));
  }

  follow(name) {
    const figure = this.modes.get(name)?.figure, box = figure?.parentNode;
    if (figure === this.active) return;
    this.active?.classList.remove("active");
    (this.active = figure)?.classList.add("active");
    if (box && !box.matches(":hover, :focus")) box.scrollTop = figure.offsetTop + figure.offsetHeight - box.clientHeight;
  }
}
