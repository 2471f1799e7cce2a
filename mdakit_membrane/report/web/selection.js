// Which lipids meet a list of conditions in a frame. "and" binds more tightly than "or".

import { contactsOf, originOf, placesOf } from "./tessellation.js";

/** The ends may be given in either order, and null for none. */
function within({ low, high }, value) {
  const [from, to] = [low ?? -Infinity, high ?? Infinity];
  return value >= Math.min(from, to) && value <= Math.max(from, to);
}

function countNeighbors(map, frame, { key, category }) {
  const counts = new Float64Array(map.nLipids).fill(NaN);
  for (const sheet of frame.sheets) {
    for (const owner of sheet.owners) if (owner >= 0) counts[owner] = 0;
    const contacts = contactsOf(map, sheet);
    for (let i = 0; i < contacts.length; i++) {
      if (!key || frame.values[key][contacts[i ^ 1]] === category) counts[contacts[i]]++;
    }
  }
  return counts;
}

/** 1 for a lipid in one of the boxes, and 0 for any other. */
function insideRegion(map, frame, { boxes }) {
  const inside = new Uint8Array(map.nLipids);
  for (const [sheet, { membrane, side, x, y }] of d3.cross(frame.sheets, boxes)) {
    if (sheet.membrane !== membrane || (side && sheet.side !== side)) continue;
    const [places, [left, bottom]] = [placesOf(sheet), originOf(sheet)];
    sheet.owners.forEach((owner, point) => {
      if (owner >= 0 && within(x, places[2 * point] - left) && within(y, places[2 * point + 1] - bottom))
        inside[owner] = 1;
    });
  }
  return inside;
}

/** By kind, each lipid's value that a condition looks at. */
const VALUES = {
  among: (map, frame, { key }) => frame.values[key],
  range: (map, frame, { key }) => frame.values[key],
  neighbors: (map, frame, condition) =>
    (!condition.key && frame.values.neighbors) || countNeighbors(map, frame, condition),
  region: insideRegion,
};

/** By kind, whether a value meets a condition. */
const TESTS = {
  among: ({ chosen }, value) => chosen.has(value),
  range: within,
  neighbors: within,
  region: (condition, value) => value === 1,
};

/** A flag for each lipid. With no conditions, all reported lipids are selected.
 * A lipid without a value meets neither a condition on that value nor its opposite. */
export function selectLipids(map, frame, conditions) {
  const selected = new Uint8Array(map.nLipids);
  const term = new Uint8Array(map.lipids.reported);
  function endTerm() {
    for (let lipid = 0; lipid < map.nLipids; lipid++) selected[lipid] |= term[lipid];
  }
  conditions.forEach((condition, index) => {
    if (index && condition.join === "or") {
      endTerm();
      term.set(map.lipids.reported);
    }
    const [values, test] = [VALUES[condition.kind](map, frame, condition), TESTS[condition.kind]];
    for (let lipid = 0; lipid < map.nLipids; lipid++) {
      if (Number.isNaN(values[lipid]) || test(condition, values[lipid]) === condition.not) term[lipid] = 0;
    }
  });
  endTerm();
  return selected;
}

/** How many reported lipids are not selected, and lack the value that the condition looks at. */
export function countUntested({ map, frame, selected }, condition) {
  const values = VALUES[condition.kind](map, frame, condition);
  return d3.sum(
    values,
    (value, lipid) => Number.isNaN(value) && map.lipids.reported[lipid] && !selected[lipid],
  );
}

export function countOf(selected) {
  let count = 0;
  for (let lipid = 0; lipid < selected.length; lipid++) count += selected[lipid];
  return count;
}

export const indicesOf = (selected) => d3.range(selected.length).filter((lipid) => selected[lipid]);

/** Over the selected lipids that have a value. */
export function statistics(values, selected) {
  let count = 0;
  let sum = 0;
  let squares = 0;
  for (let lipid = 0; lipid < values.length; lipid++) {
    if (!selected[lipid] || Number.isNaN(values[lipid])) continue;
    count++;
    sum += values[lipid];
    squares += values[lipid] ** 2;
  }
  if (!count) return { count, sum: NaN, mean: NaN, std: NaN };
  return { count, sum, mean: sum / count, std: Math.sqrt(Math.max(0, squares / count - (sum / count) ** 2)) };
}
