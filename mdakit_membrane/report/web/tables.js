// Tables, each whole and with the key to its marks.

import { element } from "./dom.js";

const LONGEST_UNWRAPPED = 40;
const MARKED = /[\d)%]\s?\*/;

export const STAR_KEY = "* Not reliable: its true error may be much larger.";

/** Whether its end may be off the screen. Its key then stands above it. */
export const isTall = ({ rows }) => rows.length > 20;

/** A cell is text or an element. `key` explains the `*`, and shows if a cell has one. */
export function tableCard({ title, columns, rows, nLabels, key = STAR_KEY }) {
  const classes = columns.map((_, index) => {
    if (rows.some((row) => row[index].length > LONGEST_UNWRAPPED)) return "long";
    return index < nLabels ? "label" : "";
  });
  const rowOf = (tag, cells) =>
    element("tr", {}, ...cells.map((content, index) => element(tag, { className: classes[index] }, content)));
  const body = element("tbody", {}, ...rows.map((row) => rowOf("td", row)));
  const table = element("table", { "aria-label": title }, element("thead", {}, rowOf("th", columns)), body);
  const card = element(
    "div",
    { className: "card table" },
    element("h3", {}, title),
    element("div", { className: "across" }, table),
  );
  if (key && MARKED.test(body.textContent))
    card.children[isTall({ rows }) ? 0 : 1].after(element("p", { className: "note" }, key));
  return card;
}
