// The top and the bottom of the page: findings, tables, warnings and methods.

import { byId, element, reveal, setFacts } from "./dom.js";

/** A cell is text or an element. */
export function tableCard({ title, columns, rows, nLabels }) {
  const cells = (tag, texts) =>
    texts.map((text, index) => element(tag, { className: index < nLabels ? "label" : "" }, text));
  const table = element(
    "table",
    { "aria-label": title },
    element("thead", {}, element("tr", {}, ...cells("th", columns))),
    element("tbody", {}, ...rows.map((row) => element("tr", {}, ...cells("td", row)))),
  );
  return element(
    "div",
    { className: "card" },
    element("h3", {}, title),
    element("div", { className: "scroll" }, table),
  );
}

export function mountOverview({ found, warnings, tables, tableNote, isComparison = false }) {
  setFacts(byId("found"), Object.entries(found));
  byId("warnings").append(...warnings.map((line) => element("li", {}, line)));
  byId("warnings").hidden = !warnings.length;
  byId("main-table").append(...tables.slice(0, 1).map(tableCard));
  byId("main-table").classList.toggle("wide", tables[0]?.columns.length > 5);
  const [more, others] = [byId("more-tables"), tables.slice(1)];
  more.hidden = !others.length;
  more.open = isComparison;
  more.querySelector("summary").textContent = `${others.length} more table${others.length > 1 ? "s" : ""}`;
  more.querySelector(".columns").append(...others.map(tableCard));
  byId("table-note").append(tableNote);
}

export function mountAbout({ versions, files, parameters, papers }) {
  setFacts(byId("versions"), [...Object.entries(files), ...Object.entries(versions)]);
  setFacts(byId("parameters"), Object.entries(parameters));
  for (const { method, reference, doi } of papers) {
    byId("papers").append(
      element("li", {}, element("div", { className: "note" }, method), `${reference} doi:${doi}`),
    );
  }
}

export function mountPictures(pictures) {
  for (const { title, png } of pictures) {
    const card = element("div", { className: "card picture" });
    card.append(element("h3", { textContent: title }));
    card.append(element("img", { src: `data:image/png;base64,${png}`, alt: title }));
    reveal("figures").querySelector(".grid").append(card);
  }
}
