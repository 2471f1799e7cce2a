// The first screen: the system, its headline numbers, and whether to trust them.

import { byId, element, reveal, setFacts } from "./dom.js";
import { noticeBoxes } from "./notices.js";
import { STAR_KEY } from "./tables.js";

/** The value is large, and its error and unit are small. */
function tileOf({ label, text, isReliable }) {
  const [, value, rest] = text.match(/^([<>≈ ]*\S*)(.*)$/s);
  const mark = isReliable || text.includes("*") ? "" : "*";
  return element(
    "div",
    { className: "tile" },
    element("div", { className: "note" }, label),
    element("div", {}, element("strong", {}, value), rest, mark),
  );
}

export function mountOverview({ found, headlines = [], verdict, trust, notices }) {
  reveal("overview");
  setFacts(byId("found"), Object.entries(found));
  if (headlines.length) reveal("headlines").append(...headlines.map(tileOf));
  if (byId("headlines").textContent.includes("*"))
    byId("headlines").append(element("p", { className: "note" }, STAR_KEY));
  const parts = [
    ...(verdict ? [element("p", { className: `verdict ${trust}` }, verdict)] : []),
    ...noticeBoxes(notices.filter(({ kind }) => kind === "doubt")),
  ];
  if (parts.length) reveal("trust").append(...parts);
}
