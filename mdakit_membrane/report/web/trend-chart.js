// A study's means against a variable, each with its interval and its replicas.

import { Chart, axesOf } from "./chart.js";
import { hideTooltip, showTooltip } from "./dom.js";
import { DASHES } from "./legend.js";

export const GRAY = "#5a6673";
const SYMBOLS = [
  d3.symbolCircle,
  d3.symbolSquare,
  d3.symbolDiamond,
  d3.symbolCross,
  d3.symbolStar,
  d3.symbolWye,
];
const BOUND = {
  draw(path, size) {
    const half = 0.7 * Math.sqrt(size);
    path.moveTo(-half, -half / 2);
    path.lineTo(half, -half / 2);
    path.lineTo(0, half);
    path.closePath();
  },
};
const NEAR = 40;
const digits = d3.format(".4~r");

export const lineStyle = (index) => Object.keys(DASHES)[index % Object.keys(DASHES).length];
const symbolOf = (index) => SYMBOLS[index % SYMBOLS.length];

function legendOf({ series, conditions }) {
  const points = series.flatMap((each) => each.points);
  const symbol = d3.symbolCircle;
  const items = [
    ...conditions.map(([name, color]) => ({ name, color, symbol })),
    ...series.map(
      ({ name, line }, index) =>
        name && { name, color: GRAY, symbol: symbolOf(index), leaflet: line.length && lineStyle(index) },
    ),
    { name: "replica", color: GRAY, symbol, size: 14 },
    points.some((each) => !each.isReliable) && { name: "not reliable", color: "#fff", outline: GRAY, symbol },
    points.some((each) => each.isBound) && { name: "upper bound", color: GRAY, symbol: BOUND },
  ];
  return { items: items.filter(Boolean) };
}

function marksOf({ name, points, line }, index) {
  const stroke = "color";
  const replicas = points.flatMap((point) => point.replicas.map((y) => ({ ...point, y })));
  const [bounds, means] = [true, false].map((is) => points.filter((point) => point.isBound === is));
  return [
    Plot.line(line, { stroke: GRAY, strokeWidth: 1, strokeDasharray: DASHES[lineStyle(index)] }),
    Plot.ruleX(means, { x: "x", y1: "low", y2: "high", stroke, strokeWidth: 1.6 }),
    Plot.ruleX(bounds, { x: "x", y1: "low", y2: "high", stroke, strokeDasharray: DASHES.none }),
    Plot.text(bounds, { x: "x", y: "y", text: () => name, dy: -10, fontSize: 9 }),
    Plot.dot(points, {
      x: "x",
      y: "y",
      r: 5,
      stroke,
      fill: (point) => (point.isReliable ? point.color : "#fff"),
      symbol: (point) => (point.isBound ? BOUND : symbolOf(index)),
      className: "means",
    }),
    Plot.dot(replicas, {
      x: "x",
      y: "y",
      r: 2,
      fill: "color",
      stroke: "#000",
      strokeWidth: 0.4,
      className: "replicas",
    }),
  ];
}

export class TrendChart extends Chart {
  /** A spec has a title, axis labels, `series` of `points` and a `line`, and the `conditions` to list. */
  show(spec) {
    super.show({ ...spec, isHistogram: false, legend: legendOf(spec) });
  }

  drawing(width, height) {
    const points = this.spec.series.flatMap((each) => each.points);
    const ys = points.flatMap(({ y, low, high, replicas }) => [y, low, high, ...replicas]);
    const axes = axesOf(this.spec, width, height, [points.map(({ x }) => x), ys]);
    return Plot.plot({ ...axes, x: { ...axes.x, inset: 12 }, marks: this.spec.series.flatMap(marksOf) });
  }

  hover(event) {
    const [across, down] = d3.pointer(event, this.area);
    const y = this.area.firstChild.scale("y");
    const distance = ([, point]) => Math.hypot(this.x.apply(point.x) - across, y.apply(point.y) - down);
    const all = this.spec.series.flatMap(({ name, points }) => points.map((point) => [name, point]));
    const nearest = d3.least(all, distance);
    if (!nearest || distance(nearest) > NEAR) return hideTooltip();
    const [name, { condition, text, replicas }] = nearest;
    const facts = [
      [name || "mean", text],
      ...(replicas.length ? [["replicas", replicas.map(digits).join(", ")]] : []),
    ];
    return showTooltip(event, condition, facts);
  }
}
