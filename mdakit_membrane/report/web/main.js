// Puts the page together from its data.

import { mountConditionEditor } from "./condition-editor.js";
import { mountColorControls, mountPlayer, mountProteinColors, mountStrideNote } from "./controls.js";
import { byId, reveal, setFacts } from "./dom.js";
import { mountLipidTable } from "./lipid-table.js";
import { mountMap } from "./map-view.js";
import { mountMethods } from "./methods.js";
import { mountOverview } from "./overview.js";
import { mountPinnedLipid } from "./pinned-lipid.js";
import { mountPortrait } from "./portrait.js";
import { scenesOf } from "./scenes.js";
import { mountSelectionFiles } from "./selection-files.js";
import { mountSelectionViews } from "./selection-views.js";
import { mountSolidView } from "./solid-view.js";
import { startPage } from "./start.js";
import { State } from "./state.js";
import { mountTopics } from "./topics.js";

function mountExplorer(state, clockLabel) {
  ["map", "selected"].forEach(reveal);
  mountPlayer(state);
  mountStrideNote(state.map);
  mountColorControls(state);
  mountProteinColors(state);
  mountMap(state);
  mountConditionEditor(state);
  mountSelectionViews(state, clockLabel);
  mountSelectionFiles(state);
  mountLipidTable(state);
  mountPinnedLipid(state, clockLabel);
}

/** A comparison has no topics: its tables come first, and then its charts by their kind. */
function asReport({ warnings, tables, charts, about, ...content }) {
  const references = about.papers?.map(({ reference, doi }) => `${reference} doi:${doi}`);
  return {
    topics: ["Differences", "Time series", "Distributions"],
    notices: warnings.map((text) => ({ kind: "doubt", text })),
    tables: tables.map((table) => ({ ...table, section: "Differences" })),
    charts: charts.map((chart) => ({ ...chart, section: chart.isSeries ? "Time series" : "Distributions" })),
    methods: { paragraphs: ["The report of each run has the text on its methods."], references },
    about,
    ...content,
  };
}

function mountReport(content) {
  const state = content.map && new State(content.map);
  mountOverview(content);
  mountPortrait(content);
  mountMethods(content.methods);
  setFacts(byId("versions"), [content.about.files, content.about.versions].flatMap(Object.entries));
  if (state) mountExplorer(state, content.clock);
  const scenes = scenesOf(state, content.solids);
  if (scenes.length) {
    reveal("solids");
    mountSolidView(state, scenes);
  }
  mountTopics(content, state);
}

startPage((content) => mountReport(content.isComparison ? asReport(content) : content));
