// The current frame's selection as an MDAnalysis selection, an index group and a CSV file.

import { valueText } from "./columns.js";
import { byId } from "./dom.js";
import { download } from "./pictures.js";
import { indicesOf } from "./selection.js";

const LEAFLETS = { 1: "upper", "-1": "lower", 0: "none" }; // as in all files, on a vesicle too

/** Sorted [first, last] ranges, with those that touch merged. */
function merged(ranges) {
  const found = [];
  for (const [first, last] of d3.sort(ranges, ([start]) => start)) {
    if (found.length && first <= found.at(-1)[1] + 1) found.at(-1)[1] = last;
    else found.push([first, last]);
  }
  return found;
}

function atomRanges({
  map: {
    atomRuns: { owners, firsts, counts },
  },
  selected,
}) {
  const runs = d3.range(owners.length).filter((run) => selected[owners[run]]);
  return merged(runs.map((run) => [firsts[run], firsts[run] + counts[run] - 1]));
}

/** By residue number where that is unambiguous, and else by atom index. */
function selectionText(state) {
  const { resids, residsTellApart } = state.map.lipids;
  const own = indicesOf(state.selected);
  if (!own.length) return "not all";
  const ranges = residsTellApart
    ? merged(own.map((lipid) => [resids[lipid], resids[lipid]]))
    : atomRanges(state);
  const words = ranges.map(([first, last]) => (first === last ? first : `${first}:${last}`));
  return `${residsTellApart ? "resid" : "index"} ${words.join(" ")}`;
}

function indexText(state) {
  const numbers = atomRanges(state).flatMap(([first, last]) => d3.range(first + 1, last + 2));
  const lines = d3.range(0, numbers.length, 15).map((start) => numbers.slice(start, start + 15).join(" "));
  return [`[ selection_frame_${state.frame.number} ]`, ...lines, ""].join("\n");
}

/** A leading quote keeps a spreadsheet from running a name as a formula. */
function csvText({ map, columns, frame, selected }) {
  const asText = (name) => (/^[=+\-@\t\r]/.test(name) ? `'${name}` : name);
  const shown = [...columns.values()];
  const rows = indicesOf(selected).map((lipid) => [
    frame.number,
    frame.time,
    lipid,
    map.lipids.resids[lipid],
    ...shown.map((column) => {
      const value = frame.values[column.key][lipid];
      if (column.names) return LEAFLETS[value] ?? "";
      if (column.digits || (column.isFlag && column.key !== "boundary"))
        return Number.isNaN(value) ? "" : value;
      return asText(valueText(column, value, ""));
    }),
  ]);
  return `${d3.csvFormatRows([["frame", "time", "lipid", "resid", ...shown.map(({ key }) => key)], ...rows])}\n`;
}

export function mountSelectionFiles(state) {
  const [box, copy] = [byId("selection-text"), byId("copy-selection")];
  const label = copy.textContent;
  const save = (suffix, text) =>
    download(`selection-frame-${state.frame.number}.${suffix}`, new Blob([text]));
  byId("save-index").onclick = () => save("ndx", indexText(state));
  byId("save-csv").onclick = () => save("csv", csvText(state));
  copy.onclick = async () => {
    Object.assign(box, { value: selectionText(state), hidden: false }).select();
    try {
      await navigator.clipboard.writeText(box.value);
      copy.textContent = "Copied";
    } catch {
      copy.textContent = document.execCommand("copy") ? "Copied" : "Copy the text below";
    }
  };
  state.watch(["index", "conditions"], () => {
    box.hidden = true;
    copy.textContent = label;
  });
}
