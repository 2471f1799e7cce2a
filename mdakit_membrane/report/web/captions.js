// The frame and the selection in words, for charts and saved pictures.

import { categoriesOf, timeText, withUnit } from "./columns.js";

export const frameText = ({ frame, map }) => `frame ${frame.number}, ${timeText(frame.time, map.timeUnit)}`;

/** Empty if there is only one. */
export const membraneText = ({ map, membrane }) => (map.membranes.length > 1 ? `membrane ${membrane}` : "");

export const boxText = ({ x, y }) => `${x.low} to ${x.high} × ${y.low} to ${y.high} Å`;

function rangeText({ low, high }) {
  if (low === null) return high === null ? "any" : `up to ${high}`;
  return high === null ? `from ${low}` : `${Math.min(low, high)} to ${Math.max(low, high)}`;
}

const WORDS = {
  among({ columns }, { key, chosen }) {
    const names = categoriesOf(columns.get(key)).filter(([code]) => chosen.has(code));
    return `${columns.get(key).label}: ${names.map(([, name]) => name).join(", ")}`;
  },
  range: ({ columns }, condition) => `${withUnit(columns.get(condition.key))}: ${rangeText(condition)}`,
  neighbors({ columns }, condition) {
    const kind = condition.key ? ` (${columns.get(condition.key).categories[condition.category]})` : "";
    return `Neighbors${kind}: ${rangeText(condition)}`;
  },
  region({ columns }, { boxes }) {
    const where = ({ side }) => (side ? `${columns.get("leaflet").names[side]} leaflet` : "both leaflets");
    return `Region: ${boxes.map((box) => `${boxText(box)} in ${where(box)}`).join(", ")}`;
  },
};

/** Empty if there are no conditions. */
export function selectionCaption(state) {
  const terms = state.conditions.map((condition, index) =>
    [index && condition.join, condition.not && "not", `[${WORDS[condition.kind](state, condition)}]`]
      .filter(Boolean)
      .join(" "),
  );
  return terms.length ? `Selected: ${terms.join(" ")}` : "";
}
