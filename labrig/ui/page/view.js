"use strict";
// How results are drawn. Every text goes in as a text node, never as markup.

const VERDICT_SIGNS = { pass: "✓", fail: "✕", incomplete: "▲" };

const byId = id => document.getElementById(id);

// Return a new element with these properties and children.
function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

// Return one block of the document model (labrig/reports/document.py) as an element.
function drawBlock(block) {
  switch (block.kind) {
    case "Heading": return make("h2", {}, block.text);
    case "Paragraph": return make("p", { className: block.tone }, block.text);
    case "Facts": return drawFacts(block);
    default: return drawTable(block);
  }
}

function drawFacts(facts) {
  const rows = facts.pairs.map(([name, value]) => make("tr", {}, make("th", {}, name), make("td", {}, value)));
  return make("table", { className: "facts" }, make("tbody", {}, ...rows));
}

function drawTable(table) {
  const drawCells = (tag, texts) => texts.map((text, column) => make(tag, { className: table.align[column] }, text));
  const drawWideRow = (tag, text, className) =>
    make("tr", { className }, make(tag, { colSpan: table.headings.length }, text));

  const head = make("thead", {});
  if (table.banners.length) head.append(drawBanners(table));
  head.append(make("tr", {}, ...drawCells("th", table.headings)));

  const body = make("tbody", {});
  let group = "";
  for (const row of table.rows) {
    if (row.group !== group) body.append(drawWideRow("th", row.group, "group"));
    group = row.group;
    body.append(make("tr", { className: row.tone }, ...drawCells("td", row.cells)));
  }

  const foot = make("tfoot", {}, ...table.notes.map(note => drawWideRow("td", note, "")));
  return make("table", {}, make("caption", {}, table.caption), head, body, foot);
}

// Return the row of labels that stands above a table's headings.
function drawBanners(table) {
  const row = make("tr", { className: "banners" });
  let column = 0;
  while (column < table.headings.length) {
    const banner = table.banners.find(each => each.first_column === column);
    const colSpan = banner ? banner.last_column - column + 1 : 1;
    row.append(make("th", { colSpan }, banner?.label ?? ""));
    column += colSpan;
  }
  return row;
}

// Return a verdict with its sign, so that it can be read without colour.
function verdictText(result) {
  const sign = VERDICT_SIGNS[result.verdict] ?? "?";
  return `${sign} ${result.verdict.toUpperCase()}`;
}

// Return what must stand beside a verdict: its labels, and the count of its assumptions.
function caveats(result) {
  const parts = result.labels.map(label => label.toUpperCase());
  if (result.assumed === 1) parts.push("1 assumption");
  if (result.assumed > 1) parts.push(`${result.assumed} assumptions`);
  return parts.join(" · ");
}

// Fill a container with a verdict, its command, its plots if it has any, and its blocks.
function showResult(container, result, buttons) {
  const banner = make("div", { className: `banner ${result.verdict}` },
    make("strong", {}, verdictText(result)),
    make("span", {}, caveats(result)),
    make("span", {}, ...buttons));
  const command = make("p", {}, make("code", {}, result.command));
  const plotArea = make("div", { className: "plots", tabIndex: result.plan ? 0 : -1 });
  container.replaceChildren(banner, command, plotArea, ...result.blocks.map(drawBlock));
  if (!result.plan) return;
  const plots = new Plots(plotArea, result.plan);
  for (const reading of result.readings) plots.add(reading);
}

// Show a problem at the top of the page. An empty text hides it.
function showTrouble(text) {
  byId("trouble").textContent = text;
  byId("trouble").hidden = !text;
}
