// Puts the page together from its data.

import { chartCard } from "./chart.js";
import { mountConditionEditor } from "./condition-editor.js";
import { mountColorControls, mountPlayer, mountProteinColors, mountStrideNote } from "./controls.js";
import { reveal } from "./dom.js";
import { mountLipidTable } from "./lipid-table.js";
import { mountMap } from "./map-view.js";
import { mountAbout, mountOverview, mountPictures } from "./overview.js";
import { mountPinnedLipid } from "./pinned-lipid.js";
import { scenesOf } from "./scenes.js";
import { mountSelectionFiles } from "./selection-files.js";
import { mountSelectionViews } from "./selection-views.js";
import { mountSolidView } from "./solid-view.js";
import { startPage } from "./start.js";
import { State } from "./state.js";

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

function mountCharts({ charts: specs, hues }, state) {
  const charts = specs.map((spec) =>
    chartCard(reveal(spec.isSeries ? "series" : "distributions").querySelector(".grid"), spec.title, state),
  );
  charts.forEach((chart, index) => chart.show({ ...specs[index], pageHues: hues }));
}

function mountReport(content) {
  const state = content.map && new State(content.map);
  ["overview", "about"].forEach(reveal);
  mountOverview(content);
  mountAbout(content.about);
  mountPictures(content.pictures);
  if (state) mountExplorer(state, content.clock);
  const scenes = scenesOf(state, content.solids);
  if (scenes.length) {
    reveal("solids");
    mountSolidView(state, scenes);
  }
  mountCharts(content, state);
}

startPage(mountReport);
