// Color scales that people with any color vision can read.

import { withUnit } from "./columns.js";

const OKABE_ITO = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442"];
const TOL = [
  "#332288",
  "#88ccee",
  "#44aa99",
  "#117733",
  "#999933",
  "#ddcc77",
  "#cc6677",
  "#882255",
  "#aa4499",
];
const LEVELS = 64;
const SAMPLES = 20000;
const MOST_IN_LEGEND = 24;
const usual = new Map();

export const NO_VALUE = "#e6e8eb";
export const OUTLINE = "#111111";

/** Past the safe palettes, their colors come again lighter and darker. */
export function categoryColor(index, count) {
  if (count <= OKABE_ITO.length) return OKABE_ITO[index];
  const round = Math.floor(index / TOL.length) % 5;
  return d3.interpolateLab(TOL[index % TOL.length], round % 2 ? "#fff" : "#000")(0.25 * Math.ceil(round / 2));
}

/** From the 1st to the 99th percentile, rounded, so that no outlier flattens the scale. */
export function rangeOf(values, isSigned = false) {
  const [low, high] = [0.01, 0.99].map((share) => d3.quantile(values, share) ?? share);
  const reach = Math.max(-low, high) || 1;
  if (isSigned) return d3.nice(-reach, reach, 20);
  return high - low > 1e-4 * reach
    ? d3.nice(low, high, 20)
    : d3.nice(low - 0.02 * reach, high + 0.02 * reach, 4);
}

export function usualRange(map, { key }) {
  if (!usual.has(key)) {
    const total = map.frames.length * map.nLipids;
    const sample = d3.range(0, total, Math.max(1, total / SAMPLES + 0.01)).map(Math.floor);
    const values = sample.map((at) => map.frames[Math.floor(at / map.nLipids)].values[key][at % map.nLipids]);
    const range = rangeOf(key === "neighbors" ? values.filter(Boolean) : values, key === "curvature");
    usual.set(key, key === "neighbors" ? [Math.floor(range[0]), Math.ceil(range[1])] : range);
  }
  return usual.get(key);
}

/** A scale has `colors`, `indexOf(value)` into them, and a `legend`. */
export function continuousScale(label, [low, high], isSigned = false) {
  const colors = d3.quantize(isSigned ? (t) => d3.interpolateRdBu(1 - t) : d3.interpolateViridis, LEVELS);
  const indexOf = (value) =>
    Math.max(0, Math.min(LEVELS - 1, Math.floor(((value - low) / (high - low)) * LEVELS) || 0));
  return { colors, indexOf, legend: { ramp: { label, colors, low, high }, items: [] } };
}

export function columnScale(state, key) {
  const column = state.columns.get(key);
  if (column.isIdentity) {
    const colors = d3.range(18).map((index) => categoryColor(index, 18));
    return { colors, indexOf: (value) => value % colors.length, legend: { items: [] } };
  }
  if (column.categories) {
    const colors = column.categories.map((_, index) => categoryColor(index, column.categories.length));
    const name = (category) => (key === "boundary" ? `contact: ${category}` : category);
    const items = column.categories.map((category, index) => ({
      name: name(category),
      color: colors[index],
    }));
    return { colors, indexOf: (value) => value, legend: { items } };
  }
  return continuousScale(
    withUnit(column),
    state.ranges[key] ?? usualRange(state.map, column),
    key === "curvature",
  );
}

/** A long list would crowd out the map, on which the marks and the pointer name the groups. */
function proteinItems({ map, proteinColors }) {
  const items = map.proteinStyles.map(({ label }, group) => ({ name: label, color: proteinColors[group] }));
  const shown =
    items.length > MOST_IN_LEGEND ? [{ name: `${items.length} protein groups`, color: "none" }] : items;
  return shown.map((item) => ({ ...item, outline: OUTLINE }));
}

/** How the current frame's points are painted: `colors`, and `indexOf(owner)` into them. */
export function paintOf(state, key = state.color) {
  const scale = columnScale(state, key);
  const values = state.frame.values[key];
  const { selected } = state;
  const strong = [...scale.colors, NO_VALUE];
  const colors = [
    ...strong,
    ...strong.map((color) => d3.interpolateRgb(color, "#fff")(0.8)),
    ...state.proteinColors,
  ];
  const firstProtein = 2 * strong.length;
  const fades = state.conditions.length > 0;
  function indexOf(owner) {
    if (owner < 0) return firstProtein - 1 - owner;
    const index = Number.isNaN(values[owner]) ? strong.length - 1 : scale.indexOf(values[owner]);
    return fades && !selected[owner] ? index + strong.length : index;
  }
  const sheets = [1, -1].map((side) => state.sheet(side)).filter(Boolean);
  const extras = [
    ...proteinItems(state),
    sheets.some((sheet) => sheet.owners.some((owner) => Number.isNaN(values[owner]))) && {
      name: "no value",
      color: NO_VALUE,
    },
  ];
  const legend = { ...scale.legend, items: [...scale.legend.items, ...extras.filter(Boolean)] };
  const groupMarks = state.map.proteinStyles.map(({ mark }) => mark);
  return { colors, indexOf, firstProtein, groupMarks, legend };
}
