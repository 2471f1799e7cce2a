// The pinned lipid: its values, its neighbors and its history.

import { Chart, axesOf } from "./chart.js";
import { NO_VALUE, columnScale } from "./colors.js";
import { isMeasured, lipidFacts, lipidName, valueText, withUnit } from "./columns.js";
import { byId, setFacts, showTooltip } from "./dom.js";
import { measuredColumn } from "./selection-views.js";
import { neighborsOf } from "./tessellation.js";

const STRIP = 14; // pixels

/** A line of a measured value, over a strip of the category by which the map is colored. */
class History extends Chart {
  drawing(width, height) {
    const { lines, strip } = this.spec;
    const axes = axesOf(this.spec, width, height);
    const insetTop = axes.height - axes.marginTop - axes.marginBottom - STRIP;
    const points = d3.zip(lines[0].x, lines[0].y);
    return Plot.plot({
      ...axes,
      y: { ...axes.y, insetBottom: strip.length ? STRIP + 6 : 0 },
      marks: [
        Plot.rectX(strip, { x1: "from", x2: "to", fill: "color", insetTop, shapeRendering: "crispEdges" }),
        Plot.line(points, { stroke: lines[0].color, strokeWidth: 1.4 }),
        points.length < 50 ? Plot.dot(points, { fill: lines[0].color, r: 2 }) : null,
      ],
    });
  }

  hover(event) {
    const { map, pinned } = this.state;
    const frame = map.frames[d3.bisectCenter(map.clock, this.valueAt(event))];
    const fact = (column) => [withUnit(column), valueText(column, frame.values[column.key][pinned])];
    showTooltip(event, `Frame ${frame.number}`, this.spec.columns.map(fact));
  }
}

/** The runs of frames in which the lipid is in one category, in the map's colors. */
function stripOf(state, column) {
  const { map, pinned } = state;
  const [scale, runs] = [columnScale(state, column.key), []];
  map.frames.forEach((frame, index) => {
    const value = frame.values[column.key][pinned];
    const name = `${column.label}: ${valueText(column, value, "no value")}`;
    const color = Number.isNaN(value) ? NO_VALUE : scale.colors[scale.indexOf(value)];
    const [from, to] = [-1, 1].map(
      (step) => (map.clock[index] + (map.clock[index + step] ?? map.clock[index])) / 2,
    );
    if (runs.at(-1)?.name === name) runs.at(-1).to = to;
    else runs.push({ name, color, from, to });
  });
  return runs;
}

function historyOf(state, xLabel) {
  const { map, columns, pinned } = state;
  const [column, colored] = [measuredColumn(state) ?? columns.get("leaflet"), columns.get(state.color)];
  const y = Float64Array.from(map.frames, (frame) => frame.values[column.key][pinned]);
  const strip = isMeasured(colored) ? [] : stripOf(state, colored);
  const items = [...new Map(strip.map(({ name, color }) => [name, { name, color }])).values()];
  return {
    title: `History of ${lipidName(map, pinned)}`,
    xLabel,
    yLabel: withUnit(column),
    isSeries: true,
    lines: [{ name: column.label, color: "#1d2630", x: map.clock, y }],
    strip,
    columns: [...new Set([column, colored])],
    legend: { items },
  };
}

export function mountPinnedLipid(state, clockLabel) {
  const { map } = state;
  const card = byId("pinned");
  byId("unpin").onclick = () => state.set({ pinned: null });
  state.watch(["pinned", "index"], () => {
    card.hidden = state.pinned === null;
    if (card.hidden) return;
    const neighbors = neighborsOf(map, state.frame, state.pinned).map((lipid) => lipidName(map, lipid));
    card.querySelector("h3").textContent = lipidName(map, state.pinned);
    setFacts(card.querySelector("dl"), [
      ...lipidFacts(state.columns, state.frame, state.pinned),
      ["Next to", neighbors.join(", ") || "–"],
    ]);
  });
  if (map.frames.length === 1) return;
  const chart = new History(byId("history"), "history", state, 180);
  state.watch(["pinned", "color"], () => state.pinned !== null && chart.show(historyOf(state, clockLabel)));
}
