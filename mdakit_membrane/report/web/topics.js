// The findings, and a section for each topic with its tables, figures and notices.

import { chartCard } from "./chart.js";
import { byId, element, reveal, setFacts } from "./dom.js";
import { noticeBoxes } from "./notices.js";
import { pictureCard } from "./pictures.js";
import { isTall, tableCard } from "./tables.js";

/** A quantity often has both a time series and a distribution. */
function titleOf({ title, isSeries, isHistogram }) {
  if (isSeries) return `${title} over time`;
  return isHistogram ? `${title}, distribution` : title;
}

function addSection(name) {
  const slug = name.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, "-");
  const section = element("section", { id: `topic-${slug}`, "data-name": name }, element("h2", {}, name));
  return byId("topics").appendChild(section);
}

/** Gives the charts, which are drawn once the whole page is laid out. */
function fill(section, { facts, tables, pictures, charts, notices }, tableNote, state) {
  const add = (className, children) => section.appendChild(element("div", { className }, ...children));
  const pairs = facts.map(({ term, text }) => [term, text]);
  if (pairs.length) section.append(setFacts(element("dl", { className: "facts" }), pairs));
  if (notices.length) add("boxes", noticeBoxes(notices));
  const shortFirst = d3.sort(tables, isTall);
  const cards = tables.length ? add("tables", shortFirst.map(tableCard)) : null;
  if (/[±*]/.test(cards?.textContent)) section.append(element("p", { className: "note" }, tableNote));
  const grid = charts.length && add("grid", []);
  const drawn = pictures.length && add("pictures", pictures.map(pictureCard));
  if (drawn && section.id === "findings") section.firstElementChild.after(drawn); // they answer at a glance
  return charts.map((spec) => [chartCard(grid, titleOf(spec), state), spec]);
}

/** A doubt stands at the top, and again in each topic that it bears on. Other notices stand once. */
function belongsTo(name, { kind, sections = [] }) {
  return sections.includes(name) && (kind === "doubt" || sections.length === 1);
}

export function mountTopics(content, state) {
  const drawn = ["Findings", ...content.topics].flatMap((name, index) => {
    const own = { notices: content.notices.filter((each) => belongsTo(name, each)) };
    for (const part of ["facts", "tables", "pictures", "charts"])
      own[part] = (content[part] ?? []).filter(({ section }) => section === name);
    if (!Object.values(own).flat().length) return [];
    return fill(index ? addSection(name) : reveal("findings"), own, content.tableNote, state);
  });
  const general = content.notices.filter(({ kind, sections }) => kind !== "doubt" && sections?.length !== 1);
  if (general.length) reveal("notes").append(element("div", { className: "boxes" }, ...noticeBoxes(general)));
  const proteinColors = new Map(state?.map.proteins.map((name, group) => [name, state.proteinColors[group]]));
  for (const [chart, spec] of drawn) {
    const lines = spec.lines.map((line) => ({ ...line, color: proteinColors.get(line.hue) }));
    chart.show({ ...spec, lines, title: titleOf(spec), pageHues: content.hues });
  }
}
