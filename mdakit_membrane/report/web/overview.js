// The first screen: the system, its headline numbers, and whether to trust them.

import { byId, element, reveal, setFacts } from "./dom.js";
import { noticeBoxes } from "./notices.js";
import { STAR_KEY } from "./tables.js";

/** The number is large, and its group and error are small. */
function valueOf(text) {
  const [, group, number, rest] =
    text.match(/^(.*? )??((?:[<>≈] )?[-−]?[\d.]+(?:e[-+]?\d+)?)([ *].*)?$/) ?? [];
  return element("div", {}, group ?? "", element("strong", {}, number ?? text), rest ?? "");
}

/** Several groups, such as a vesicle's leaflets, get a line each. */
function tileOf({ label, text, isReliable }) {
  const marked = isReliable || text.includes("*") ? text : `${text}*`;
  const values = marked.split(", ").map(valueOf);
  const className = values.length > 1 ? "tile several" : "tile";
  return element("div", { className }, element("div", { className: "note" }, label), ...values);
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
