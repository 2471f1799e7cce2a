// The frame slider with its keys, and the choice of colors and membrane.

import { usualRange } from "./colors.js";
import { isMeasured, timeText } from "./columns.js";
import { byId, setOptions } from "./dom.js";

const PLAY_INTERVAL = 100; // ms
const ALL_GROUPS = "all";
// These need ← and → themselves. A menu does not: ↑ and ↓ step through it.
const USES_ARROWS = "textarea, input:not([type=checkbox], [type=color])";

export function mountPlayer(state) {
  const last = state.map.frames.length - 1;
  const [slider, play] = [byId("frame"), byId("play")];
  const goTo = (index) => state.set({ index: Math.max(0, Math.min(last, index)) });
  let timer = null;
  function advance() {
    timer = setTimeout(advance, PLAY_INTERVAL);
    goTo((state.index + 1) % (last + 1));
  }
  play.onclick = () => {
    if (timer) timer = clearTimeout(timer);
    else advance();
    play.textContent = timer ? "Pause" : "Play";
  };
  slider.max = last;
  slider.oninput = () => goTo(slider.valueAsNumber);
  byId("previous").onclick = () => goTo(state.index - 1);
  byId("next").onclick = () => goTo(state.index + 1);
  document.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!step || event.altKey || event.metaKey || event.target.matches(USES_ARROWS)) return;
    event.preventDefault();
    goTo(state.index + step * (event.shiftKey ? 10 : 1));
  });
  byId("player").hidden = last === 0;
  state.watch(["index"], () => {
    slider.value = state.index;
    byId("frame-label").textContent =
      `Frame ${state.frame.number}, ${timeText(state.frame.time, state.map.timeUnit)}`;
  });
}

export function mountStrideNote({ frames, nAnalyzed, stride }) {
  byId("stride").hidden = frames.length === nAnalyzed;
  byId("stride").textContent =
    `To keep this page small, the map and the selection hold ${frames.length} of the ${nAnalyzed} analyzed frames` +
    `${stride ? `: one in every ${stride}, and the last` : ""}. The tables at the top, the time series and the distributions use all frames.`;
}

export function mountColorControls(state) {
  const [color, membrane, ends] = [byId("color"), byId("membrane"), [byId("low"), byId("high")]];
  const columns = [...state.columns.values()].filter((column) => column.key !== "leaflet");
  setOptions(
    color,
    columns.map(({ key, label }) => [key, label]),
    state.color,
  );
  color.onchange = () => state.set({ color: color.value });
  const shownRange = () => state.ranges[state.color] ?? usualRange(state.map, state.columns.get(state.color));
  function fillEnds() {
    shownRange().forEach((value, index) => (ends[index].value = value));
    ends.forEach((end) => end.setCustomValidity(""));
  }
  for (const input of ends) {
    input.oninput = () => {
      const usual = usualRange(state.map, state.columns.get(state.color));
      const range = ends.map((end, index) => (end.value === "" ? usual[index] : end.valueAsNumber));
      ends.forEach((end) => end.setCustomValidity(range[0] === range[1] ? "The two ends must differ." : ""));
      if (range[0] !== range[1]) state.set({ ranges: { ...state.ranges, [state.color]: range } });
    };
    // Once the reader leaves the two boxes, they say what the map shows.
    input.onblur = ({ relatedTarget }) => ends.includes(relatedTarget) || byId("range").hidden || fillEnds();
  }
  state.watch(["color"], () => {
    const column = state.columns.get(state.color);
    byId("range").hidden = !isMeasured(column);
    if (!isMeasured(column)) return;
    fillEnds();
    byId("range-unit").textContent = column.unit;
  });
  const { membranes } = state.map;
  setOptions(
    membrane,
    membranes.map((index) => [index, index]),
    state.membrane,
  );
  membrane.onchange = () => state.set({ membrane: Number(membrane.value) });
  byId("membrane-label").hidden = membranes.length < 2;
}

export function mountProteinColors(state) {
  const [menu, picker, first] = [byId("protein-group"), byId("protein-color"), state.proteinColors];
  if (!first.length) return;
  const groups = state.map.proteinStyles.map(({ label }, group) => [group, label]);
  setOptions(menu, groups.length > 1 ? [...groups, [ALL_GROUPS, "all protein"]] : groups);
  const isChosen = (group) => [ALL_GROUPS, String(group)].includes(menu.value);
  menu.onchange = () => (picker.value = state.proteinColors.find((_, group) => isChosen(group)));
  picker.oninput = () =>
    state.set({
      proteinColors: state.proteinColors.map((old, group) => (isChosen(group) ? picker.value : old)),
    });
  byId("protein-reset").onclick = () => state.set({ proteinColors: first });
  state.watch(["proteinColors"], menu.onchange);
  byId("protein-colors").hidden = false;
}
