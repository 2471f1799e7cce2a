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
export const NO_SIGNED_VALUE = "#a6a6a6"; // darker, as zero is nearly white
export const OUTLINE = "#111111";

/** As `colors_for` of output/plots/charts.py has them. */
export function categoryColor(index, count) {
  if (count <= OKABE_ITO.length) return OKABE_ITO[index];
  return d3.interpolateTurbo(0.05 + (0.9 * index) / (count - 1));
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

export function usualRange(map, { key, isSigned }) {
  if (!usual.has(key)) {
    const total = map.frames.length * map.nLipids;
    const sample = d3.range(0, total, Math.max(1, total / SAMPLES + 0.01)).map(Math.floor);
    const values = sample.map((at) => map.frames[Math.floor(at / map.nLipids)].values[key][at % map.nLipids]);
    const range = rangeOf(values, isSigned);
    usual.set(key, key === "neighbors" ? [Math.floor(range[0]), Math.ceil(range[1])] : range);
  }
  return usual.get(key);
}

/** A scale has `colors`, `indexOf(value)` into them, and a `legend`. Ends given backwards reverse it. */
export function continuousScale(label, [low, high], isSigned = false) {
  const reach = Math.sign(high - low) * Math.max(Math.abs(low), Math.abs(high));
  const whiteAtZero = (share) => d3.interpolateRdBu(0.5 - (low + share * (high - low)) / (2 * reach));
  const diverges = isSigned && low * high < 0;
  const colors = d3.quantize(diverges ? whiteAtZero : d3.interpolateViridis, LEVELS);
  const indexOf = (value) =>
    Math.max(0, Math.min(LEVELS - 1, Math.floor(((value - low) / (high - low)) * LEVELS) || 0));
  return { colors, indexOf, legend: { ramp: { label, colors, low, high }, items: [] } };
}

export function columnScale(state, key) {
  const column = state.columns.get(key);
  if (column.isIdentity) {
    const colors = [...TOL, ...TOL.map((color) => d3.interpolateLab(color, "#fff")(0.25))];
    return { colors, indexOf: (value) => value % colors.length, legend: { items: [] } };
  }
  if (column.categories) {
    const colors = column.categories.map((_, index) => categoryColor(index, column.categories.length));
    const name = (category) =>
      column.isFlag || key === "membrane" ? `${column.label}: ${category}` : category;
    const items = column.categories.map((category, index) => ({
      name: name(category),
      color: colors[index],
    }));
    return { colors, indexOf: (value) => value, legend: { items } };
  }
  return continuousScale(
    withUnit(column),
    state.ranges[key] ?? usualRange(state.map, column),
    column.isSigned,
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
  const noValue = state.columns.get(key).isSigned ? NO_SIGNED_VALUE : NO_VALUE;
  const strong = [...scale.colors, noValue];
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
      color: noValue,
    },
  ];
  const legend = { ...scale.legend, items: [...scale.legend.items, ...extras.filter(Boolean)] };
  const groupMarks = state.map.proteinStyles.map(({ mark }) => mark);
  return { colors, indexOf, firstProtein, groupMarks, legend };
}
