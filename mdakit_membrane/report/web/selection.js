// Which lipids meet a list of conditions in a frame. "and" binds more tightly than "or".

import { contactsOf, placesOf } from "./tessellation.js";

const within = ({ low, high }, value) => value >= (low ?? -Infinity) && value <= (high ?? Infinity);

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

function insideRegion(map, frame, { membrane, side, x, y }) {
  const inside = new Uint8Array(map.nLipids);
  for (const sheet of frame.sheets) {
    if (sheet.membrane !== membrane || (side && sheet.side !== side)) continue;
    const places = placesOf(sheet);
    sheet.owners.forEach((owner, point) => {
      if (owner >= 0 && within(x, places[2 * point]) && within(y, places[2 * point + 1])) inside[owner] = 1;
    });
  }
  return inside;
}

/** By kind, what makes a test of one lipid. */
const TESTS = {
  among:
    (map, frame, { key, chosen }) =>
    (lipid) =>
      chosen.has(frame.values[key][lipid]),
  range: (map, frame, condition) => (lipid) => within(condition, frame.values[condition.key][lipid]),
  neighbors(map, frame, condition) {
    const counts = (!condition.key && frame.values.neighbors) || countNeighbors(map, frame, condition);
    return (lipid) => within(condition, counts[lipid]);
  },
  region(map, frame, condition) {
    const inside = insideRegion(map, frame, condition);
    return (lipid) => inside[lipid] === 1;
  },
};

/** A flag for each lipid. With no conditions, all reported lipids are selected. */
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
    const test = TESTS[condition.kind](map, frame, condition);
    for (let lipid = 0; lipid < map.nLipids; lipid++) {
      if (term[lipid] && test(lipid) === condition.not) term[lipid] = 0;
    }
  });
  endTerm();
  return selected;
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
  return { count, sum, mean: sum / count, std: Math.sqrt(Math.max(0, squares / count - (sum / count) ** 2)) };
}
