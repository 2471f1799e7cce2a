// One chart, drawn by Observable Plot, with a legend, a frame cursor and export.

import { categoryColor } from "./colors.js";
import { element, hideTooltip, onResize, setText, showTooltip } from "./dom.js";
import { DASHES, showLegend } from "./legend.js";
import { figureBar } from "./pictures.js";
import { extentOf, ticksAcross, ticksOf } from "./ticks.js";

const BANDS = ["#dbe9f6", "#fcebc8", "#d5efe3", "#f3dfea", "#e8e8e8", "#fadfd0"];
const SAFE_COLORS = 6; // the seventh, yellow, is faint as a line
const WHOLE = "#1d2630";
const digits = d3.format(".6~g");

/** The lowest and highest point of each pixel, so that a long series keeps its outline. */
function thinned({ x, y }, width) {
  const size = Math.ceil(x.length / width);
  const starts = d3.range(0, x.length, size);
  const kept =
    size < 3
      ? d3.range(x.length)
      : starts.flatMap((start) => {
          const part = y.subarray(start, start + size);
          return d3.sort([d3.minIndex(part), d3.maxIndex(part)]).map((index) => start + Math.max(0, index));
        });
  return kept.map((index) => [x[index], y[index]]);
}

const errorBand = ({ y, sem }) => ({
  y1: y.map((mean, index) => mean - sem[index]),
  y2: y.map((mean, index) => mean + sem[index]),
});

const isHistogram = (spec) => spec.isHistogram ?? !spec.isSeries;

/** The `pageHues`, species or runs, have one color in all charts. Other hues take the colors after theirs. */
function hueColors(lines, pageHues = []) {
  const own = [...new Set(lines.map((line) => line.hue))];
  const others = own.filter((hue) => !pageHues.includes(hue) && hue !== "all");
  const isApart = !own.some((hue) => pageHues.includes(hue)) && pageHues.length + others.length > SAFE_COLORS;
  const hues = isApart ? others : [...pageHues, ...others];
  return (hue) => {
    if (pageHues.includes(hue)) return categoryColor(pageHues.indexOf(hue), pageHues.length);
    return hue === "all" || own.length === 1 ? WHOLE : categoryColor(hues.indexOf(hue), hues.length);
  };
}

/** A single line is named if its color has a meaning. */
function legendOf({ lines, bands = [], pageHues }) {
  const colorOfHue = hueColors(lines, pageHues);
  const names = [...new Set(bands.map((band) => band.name))];
  const colorOf = (line) => line.color ?? colorOfHue(line.hue);
  const fillOf = (name) => BANDS[names.indexOf(name) % BANDS.length];
  const items = [
    ...(lines.length > 1 || pageHues?.includes(lines[0]?.hue)
      ? lines.map((line) => ({ name: line.name, color: colorOf(line), leaflet: line.leaflet ?? "upper" }))
      : []),
    ...names.map((name) => ({ name: name.replaceAll("_", " "), color: fillOf(name) })),
  ];
  return { items, colorOf, fillOf };
}

function plot(spec, width, height) {
  const { colorOf, fillOf } = legendOf(spec);
  const marks = spec.lines.flatMap((line) => {
    const [points, stroke] = [thinned(line, width), colorOf(line)];
    const curve = isHistogram(spec) ? "step-after" : "linear";
    return [
      line.isFilled && Plot.areaY(points, { x: "0", y: "1", curve, fill: stroke, fillOpacity: 0.25 }),
      line.sem && Plot.areaY(line.x, { x: line.x, ...errorBand(line), fill: stroke, fillOpacity: 0.25 }),
      Plot.line(points, { curve, stroke, strokeWidth: 1.4, strokeDasharray: DASHES[line.leaflet] }),
      (spec.isSeries || line.sem) && points.length < 15 && Plot.dot(points, { fill: stroke, r: 2 }),
    ];
  });
  const bands = Plot.rectX(spec.bands ?? [], { x1: "from", x2: "to", fill: (band) => fillOf(band.name) });
  return Plot.plot({ ...axesOf(spec, width, height), marks: [bands, ...marks.filter(Boolean)] });
}

function endsOfLines(spec) {
  const xs = spec.lines.flatMap((line) => d3.extent(line.x));
  const ys = spec.lines
    .flatMap((line) => [line.y, ...(line.sem ? Object.values(errorBand(line)) : [])])
    .flatMap((values) => d3.extent(values));
  return [xs, isHistogram(spec) ? [0, ...ys] : ys];
}

/** Axes that hold `xs` and `ys`, with room for their labels. With `categories`, x counts them from 0. */
export function axesOf(spec, width, height, [xs, ys] = endsOfLines(spec)) {
  const domains = { x: extentOf(xs), y: d3.nice(...extentOf(ys), 8) };
  const up = ticksOf(domains.y, 4);
  const across = ticksAcross(domains.x, width - up.width - 50);
  const names = spec.categories ?? [];
  const every = Math.ceil((names.length * 26) / width);
  const longest = d3.max(names, (name) => 6.5 * name.length) ?? 0;
  const isSlanted = longest * names.length > width - 70;
  const slant = isSlanted ? Math.min(90, 0.65 * longest) : 0;
  const byName = names.length && {
    domain: [-0.5, names.length - 0.5],
    ticks: d3.range(0, names.length, every),
    tickFormat: (index) => names[index],
    tickRotate: isSlanted ? -40 : 0,
  };
  return {
    width,
    height: height + slant,
    marginLeft: Math.ceil(Math.max(50, up.width + 14, slant)),
    marginRight: Math.ceil(Math.max(14, across.width / 2 + 2)),
    marginTop: 22,
    marginBottom: 36 + slant,
    style: { fontSize: "11px", fontFamily: "sans-serif", color: "#47525e" },
    color: { type: "identity" },
    x: {
      label: spec.xLabel,
      labelAnchor: "center",
      labelArrow: "none",
      domain: domains.x,
      ticks: across.values,
      tickFormat: across.format,
      ...byName,
    },
    y: {
      label: spec.yLabel,
      labelArrow: "none",
      domain: domains.y,
      ticks: up.values,
      tickFormat: up.format,
      grid: true,
    },
  };
}

export class Chart {
  /** With a state, time series show its frame, and a click moves to another. */
  constructor(holder, name, state, height = 200) {
    Object.assign(this, { state, height });
    this.heading = element("h3");
    this.area = element("div", { className: "plot" });
    this.cursor = element("div", { className: "cursor", hidden: true });
    this.legend = element("div");
    this.note = element("p", { className: "note" });
    holder.append(
      figureBar(this.heading, name, () => this.picture()),
      this.area,
      this.legend,
      this.note,
    );
    holder.classList.add("chart");
    holder.style.setProperty("--height", `${height}px`);
    this.area.onpointermove = (event) => this.hover(event);
    this.area.onpointerleave = hideTooltip;
    this.area.onclick = (event) => this.seek(event);
    state?.watch(["index"], () => this.moveCursor());
    onResize(this.area, () => this.spec && this.show(this.spec));
  }

  /** A spec has a title, axis labels, `isSeries`, `lines` of x and y, and perhaps `bands`, a `legend` or a `note`. */
  show(spec) {
    this.spec = spec;
    const svg = this.drawing(this.area.clientWidth || 300, this.height);
    showLegend(this.legend, spec.legend ?? legendOf(spec)); // reads a width, so it comes before the changes
    this.x = svg.scale("x");
    setText(this.heading, spec.title);
    setText(this.note, spec.note ?? "");
    this.area.replaceChildren(svg, this.cursor);
    this.moveCursor();
  }

  drawing(width, height) {
    return plot(this.spec, width, height);
  }

  picture() {
    const { title, note, legend = legendOf(this.spec) } = this.spec;
    return { title, note, drawing: this.drawing(640, 320), legend };
  }

  moveCursor() {
    const at = this.spec?.isSeries && this.state && this.x?.apply(this.state.map.clock[this.state.index]);
    this.cursor.hidden = !(at >= 0 && at <= this.x?.range[1] + 1 && this.spec.isSeries && this.state);
    this.cursor.style.transform = `translateX(${at}px)`;
  }

  valueAt(event) {
    return this.x.invert(d3.pointer(event, this.area)[0]);
  }

  hover(event) {
    const at = this.valueAt(event);
    const find = ({ x }) => (isHistogram(this.spec) ? d3.bisectRight(x, at) - 1 : d3.bisectCenter(x, at));
    const lines = this.spec.lines.filter(({ x }) => at >= x[0] && at <= x.at(-1));
    if (!lines.length) return hideTooltip();
    const facts = lines.map((line) => [
      line.name,
      Number.isNaN(line.y[find(line)]) ? "–" : digits(line.y[find(line)]),
    ]);
    const band = this.spec.bands?.find(({ from, to }) => from <= at && at <= to);
    const place = lines[0].x[find(lines[0])];
    const title = `${this.spec.xLabel}: ${this.spec.categories?.[place] ?? digits(place)}`;
    return showTooltip(event, title, band ? [...facts, ["shape", band.name]] : facts);
  }

  seek(event) {
    if (this.spec.isSeries)
      this.state?.set({ index: d3.bisectCenter(this.state.map.clock, this.valueAt(event)) });
  }
}

/** A card in a grid, with a chart in it. */
export function chartCard(grid, name, state, height) {
  return new Chart(grid.appendChild(element("div", { className: "card" })), name, state, height);
}
