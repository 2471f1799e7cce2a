// Puts a study's page together from its data. study/page.py writes that.

import { chartCard } from "./chart.js";
import { byId, element, reveal, setOptions } from "./dom.js";
import { mountMethods } from "./methods.js";
import { pictureCard } from "./pictures.js";
import { startPage } from "./start.js";
import { tableCard } from "./tables.js";
import { GRAY, TrendChart, lineStyle } from "./trend-chart.js";

/** A cell is text, a `condition` with its `color`, or a `text` with a `link`. */
function cellOf(cell) {
  if (typeof cell === "string") return cell;
  if (cell.link) return element("a", { href: cell.link }, cell.text);
  const swatch = element("span", { className: "swatch" });
  swatch.style.background = cell.color;
  return element("span", {}, swatch, cell.condition);
}

function card({ columns, rows, ...table }) {
  return tableCard({ ...table, columns: columns.map(cellOf), rows: rows.map((row) => row.map(cellOf)) });
}

function mountNotices(notices) {
  if (!notices.length) return;
  byId("warnings").append(...notices.map((line) => element("li", {}, line)));
  const text = notices.length > 1 ? `the ${notices.length} notices` : "the notice";
  const link = element(
    "a",
    { href: `#${reveal("notices").id}` },
    `Read ${text} before you use these values.`,
  );
  reveal("notice-count").append(link);
}

function mountTrends(specs) {
  const charts = specs.map(({ title }) => {
    const holder = reveal("trends")
      .querySelector(".grid")
      .appendChild(element("div", { className: "card" }));
    return new TrendChart(holder, title, null, 190);
  });
  charts.forEach((chart, index) => chart.show(specs[index]));
}

function withLegend({ conditions, kinds, lines, ...spec }) {
  const styleOf = (kind) => lineStyle(kinds.indexOf(kind));
  const items = [
    ...conditions.map(([name, color]) => ({ name, color, leaflet: "upper" })),
    ...kinds.filter(Boolean).map((name) => ({ name, color: GRAY, leaflet: styleOf(name) })),
    { name: "± standard error", color: "#d6d9dc" },
  ];
  const styled = lines.map((line) => ({ ...line, leaflet: styleOf(line.kind) }));
  return { ...spec, isHistogram: false, lines: styled, legend: { items } };
}

/** Each profile has one card, with a choice between its charts. */
function mountProfiles(profiles) {
  for (const specs of profiles) {
    const chart = chartCard(reveal("profiles").querySelector(".grid"), specs[0].yLabel, null, 220);
    if (specs.length > 1) {
      const onchange = ({ target }) => chart.show(withLegend(specs[target.value]));
      const select = element("select", { onchange, "aria-label": `Group of ${specs[0].yLabel}` });
      chart.legend.after(
        setOptions(
          select,
          specs.map(({ group }, index) => [index, group]),
        ),
      );
    }
    chart.show(withLegend(specs[0]));
  }
}

function mountStudy(content) {
  reveal("overview");
  byId("main-table").append(card({ ...content.table, key: "" }));
  byId("table-note").append(content.tableNote);
  byId("remarks").append(...content.remarks.map(card));
  byId("differences").querySelector(".note").append(content.differencesNote);
  for (const id of ["differences", "others", "pooled", "runs"]) {
    for (const table of content[id]) reveal(id).append(card(table));
  }
  mountNotices(content.notices);
  mountTrends(content.trends);
  for (const diagram of content.diagrams) reveal("figures").lastElementChild.append(pictureCard(diagram));
  mountProfiles(content.profiles);
  mountMethods(content.methods);
}

startPage(mountStudy);
