// The pinned lipid: its values, its neighbors and its history.

import { Chart } from "./chart.js";
import { isMeasured, lipidFacts, lipidName, withUnit } from "./columns.js";
import { byId, setFacts } from "./dom.js";
import { measuredColumn } from "./selection-views.js";
import { neighborsOf } from "./tessellation.js";

/** The runs of frames with the same phase. */
function phaseBands({ map, columns, pinned }) {
  const bands = [];
  map.frames.forEach((frame, index) => {
    const name = columns.get("phase")?.categories[frame.values.phase[pinned]];
    const [from, to] = [-1, 1].map(
      (step) => (map.clock[index] + (map.clock[index + step] ?? map.clock[index])) / 2,
    );
    if (name !== undefined && bands.at(-1)?.name === name) bands.at(-1).to = to;
    else if (name !== undefined) bands.push({ name, from, to });
  });
  return bands;
}

function historyOf(state, xLabel) {
  const column = measuredColumn(state) ?? state.columns.get("leaflet");
  const y = Float64Array.from(state.map.frames, (frame) => frame.values[column.key][state.pinned]);
  const bands = state.color === "phase" || !isMeasured(column) ? phaseBands(state) : [];
  const lines = [{ name: column.label, x: state.map.clock, y }];
  return { title: "History", xLabel, yLabel: withUnit(column), isSeries: true, lines, bands };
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
  const chart = new Chart(byId("history"), "history", state, 180);
  state.watch(["pinned", "color"], () => state.pinned !== null && chart.show(historyOf(state, clockLabel)));
}
