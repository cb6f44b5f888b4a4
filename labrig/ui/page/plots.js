// One plot for each mode: its tune-up band at once, and each reading as it comes.

// The edges of the plotted area, in the units of an SVG that is 240 wide and 126 high.
const AREA = { left: 36, right: 236, top: 8, bottom: 108 };

// Return a new SVG element with these attributes and children.
function makeSvg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

// One mode's plot. Its channels are evenly spaced, whatever their frequencies.
class Panel {
  constructor(name, points) {
    this.firstAntenna = points[0].antenna;
    this.frequenciesMhz = [...new Set(points.map(point => point.frequency_mhz))].sort((a, b) => a - b);
    this.channelWidth = (AREA.right - AREA.left) / this.frequenciesMhz.length;

    const boundsDbm = points.flatMap(point => [point.min_dbm, point.max_dbm]).filter(dbm => dbm !== null);
    this.lowDbm = boundsDbm.length ? Math.min(...boundsDbm) : -10;
    this.highDbm = boundsDbm.length ? Math.max(...boundsDbm) : 20;
    const spanDb = this.highDbm - this.lowDbm;
    const roomDb = Math.max(spanDb * 0.6, spanDb === 0 ? 3 : 1);
    this.topDbm = this.highDbm + roomDb;
    this.bottomDbm = this.lowDbm - roomDb;

    const attributes = { viewBox: "0 0 240 126", role: "img", "aria-label": `${name}, in dBm against MHz` };
    this.svg = makeSvg("svg", attributes, this.drawBand(points), ...this.drawLabels());
    this.figure = make("figure", {}, make("figcaption", { title: name }, name), this.svg);
  }

  x(frequencyMhz) {
    return AREA.left + this.channelWidth * (this.frequenciesMhz.indexOf(frequencyMhz) + 0.5);
  }

  // A power beyond the scale is drawn at its edge.
  y(powerDbm) {
    const fraction = (this.topDbm - powerDbm) / (this.topDbm - this.bottomDbm);
    return AREA.top + (AREA.bottom - AREA.top) * Math.min(Math.max(fraction, 0), 1);
  }

  drawBand(points) {
    // The rectangles overlap a little, so that no seam shows between them.
    const width = this.channelWidth + 0.3;
    const rectangles = points.filter(point => point.max_dbm !== null).map(point => {
      const left = this.x(point.frequency_mhz) - this.channelWidth / 2;
      const top = this.y(point.max_dbm);
      const bottom = point.min_dbm === null ? AREA.bottom : this.y(point.min_dbm);
      return `M${left} ${top}h${width}V${bottom}h${-width}z`;
    });
    return makeSvg("path", { class: "band", d: rectangles.join("") });
  }

  drawLabels() {
    const label = (x, y, anchor, text) => makeSvg("text", { x, y, "text-anchor": anchor }, text);
    const boundsDbm = [...new Set([this.lowDbm, this.highDbm])];
    return [
      ...boundsDbm.map(dbm => label(AREA.left - 4, this.y(dbm) + 4, "end", String(Number(dbm.toFixed(2))))),
      label(AREA.left - 4, 10, "end", "dBm"),
      label(AREA.left, 123, "start", String(this.frequenciesMhz[0])),
      label(AREA.right, 123, "end", `${this.frequenciesMhz.at(-1)} MHz`),
    ];
  }

  // Return a dot for a reading within its range, a cross for one outside it, or a triangle for a missing one.
  drawMark(point, reading) {
    const x = this.x(point.frequency_mhz);
    const outcome = reading.fault ?? `${reading.power_dbm?.toFixed(2)} dBm, ${reading.status}`;
    const title = makeSvg("title", {}, `${point.frequency_mhz} MHz ${point.antenna ?? ""}: ${outcome}`);
    if (reading.power_dbm === null) {
      return makeSvg("path", { class: reading.status, d: `M${x} ${AREA.bottom - 13}l7 12h-14z` }, title);
    }
    const y = this.y(reading.power_dbm);
    if (reading.status !== "within") {
      return makeSvg("path", { class: reading.status, d: `M${x - 7} ${y - 7}l14 14m0 -14l-14 14` }, title);
    }
    const className = point.antenna === this.firstAntenna ? "within" : "within other";
    const radius = this.frequenciesMhz.length > 20 ? 2 : 4.5;
    return makeSvg("circle", { class: className, cx: x, cy: y, r: radius }, title);
  }

  // Draw a reading, and return its mark.
  add(point, reading) {
    const mark = this.svg.appendChild(this.drawMark(point, reading));
    const hasFailure = Boolean(this.svg.querySelector(".over, .under, .unmeasured"));
    this.figure.classList.toggle("failed", hasFailure);
    return mark;
  }
}

// The plots of all the modes in a plan. A reading's slot is the index of its point in that plan.
class Plots {
  constructor(container, plan) {
    this.container = container;
    this.plan = plan;
    this.marksBySlot = new Map();
    this.failedSlots = new Set();
    const pointsByMode = new Map();
    for (const point of plan) {
      if (!pointsByMode.has(point.mode)) pointsByMode.set(point.mode, []);
      pointsByMode.get(point.mode).push(point);
    }
    this.panels = new Map();
    for (const [mode, points] of pointsByMode) this.panels.set(mode, new Panel(mode, points));
    container.replaceChildren(...[...this.panels.values()].map(panel => panel.figure));
  }

  // Draw a reading, in place of any earlier one of the same point.
  add(reading) {
    const point = this.plan[reading.slot];
    this.marksBySlot.get(reading.slot)?.remove();
    this.marksBySlot.set(reading.slot, this.panels.get(point.mode).add(point, reading));
    if (reading.status === "within") this.failedSlots.delete(reading.slot);
    else this.failedSlots.add(reading.slot);
  }

  // Mark the mode that is being measured. Scroll to it, unless the user is looking at the plots.
  follow(mode) {
    const figure = this.panels.get(mode)?.figure;
    if (figure === this.activeFigure) return;
    this.activeFigure?.classList.remove("active");
    this.activeFigure = figure;
    if (!figure) return;
    figure.classList.add("active");
    if (this.container.matches(":hover, :focus")) return;
    this.container.scrollTop = figure.offsetTop + figure.offsetHeight - this.container.clientHeight;
  }
}
