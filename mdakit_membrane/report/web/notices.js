// The three kinds of message, kept apart.

import { element } from "./dom.js";

const HEADINGS = {
  doubt: "Needs attention: what may make a number wrong",
  skipped: "Skipped",
  routine: "Notes",
};

function lineOf({ text, analyses = [] }) {
  const names = analyses.length
    ? [element("span", { className: "speaker" }, `${analyses.join(", ")}: `)]
    : [];
  return element("li", {}, ...names, text);
}

/** A box for each kind that there is among the notices. */
export function noticeBoxes(notices) {
  return Object.entries(HEADINGS).flatMap(([kind, heading]) => {
    const lines = notices.filter((each) => each.kind === kind).map(lineOf);
    const parts = [element("h3", {}, heading), element("ul", {}, ...lines)];
    return lines.length ? [element("div", { className: `notices ${kind}` }, ...parts)] : [];
  });
}
