// What each lipid has a value of, and how values are written.

const NAMED = {
  boundary: { label: "Boundary lipid", categories: ["no", "yes"], isFlag: true },
  domain: { isIdentity: true },
};

/** By code. They are outer and inner if every membrane is closed. */
function leafletNames({ frames }) {
  const names = new Set(frames.flatMap((frame) => frame.sheets.map((sheet) => sheet.name)));
  const name = (...both) => both.filter((each) => names.has(each)).join(" or ") || both[0];
  return { 1: name("upper", "outer"), "-1": name("lower", "inner"), 0: "none" };
}

/** The map's columns by key, with the species among them. */
export function columnsOf(map) {
  const species = { key: "species", label: "Species", unit: "", categories: map.species };
  const all = [
    ...map.columns.filter((each) => each.digits),
    species,
    ...map.columns.filter((each) => !each.digits),
  ];
  const named = { ...NAMED, leaflet: { names: leafletNames(map) } };
  return new Map(all.map((column) => [column.key, { ...column, ...named[column.key] }]));
}

/** [code, name] for each value of the leaflet, or of a column with categories. */
export const categoriesOf = ({ names, categories }) =>
  names ? [1, -1, 0].map((code) => [code, names[code]]) : [...categories.entries()];

export const isMeasured = (column) => column.digits > 0 || column.key === "neighbors";

export const withUnit = (column) => (column.unit ? `${column.label} (${column.unit})` : column.label);

export function valueText(column, value, missing = "–") {
  if (Number.isNaN(value)) return missing;
  if (column.names) return column.names[value];
  return column.categories ? column.categories[value] : value.toFixed(column.digits);
}

export const lipidName = (map, lipid) =>
  `${map.species[map.lipids.species[lipid]]} ${map.lipids.resids[lipid]}`;

/** [label, text] for each of a lipid's values in a frame. */
export function lipidFacts(columns, frame, lipid) {
  return [...columns.values()]
    .filter((column) => column.key !== "species")
    .map((column) => {
      const value = frame.values[column.key][lipid];
      return [column.label, `${valueText(column, value)} ${Number.isNaN(value) ? "" : column.unit}`.trim()];
    });
}

export function timeText(ps, unitOfTimes) {
  if (unitOfTimes !== "ps") return `${unitOfTimes} ${ps}`;
  const [factor, unit] = [
    [1e6, "µs"],
    [1e3, "ns"],
  ].find(([size]) => Math.abs(ps) >= size) ?? [1, "ps"];
  return `${Number((ps / factor).toPrecision(7))} ${unit}`;
}
