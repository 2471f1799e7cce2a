// The picture with which the report opens: the lipids in 3D, or else a surface, or else the composition.

import { categoryColor } from "./colors.js";
import { timeText } from "./columns.js";
import { element, onResize, reveal } from "./dom.js";
import { blankSvg, showLegend } from "./legend.js";
import { figureBar } from "./pictures.js";
import { boundsOf, render } from "./raster.js";
import { scenesOf } from "./scenes.js";
import { State } from "./state.js";

const [WIDTH, HEIGHT] = [440, 380];
const VIEW = { azimuth: 0.5, elevation: 0.25, zoom: 1.08 };
const PALER = 0.45;

/** Without the quarter that faces the viewer, so that the inner leaflet shows. */
function cutOpen({ vertices, colors, ...model }, [x, y]) {
  const isKept = (_, i) => vertices[i - (i % 3)] < x || vertices[i - (i % 3) + 1] > y;
  return { ...model, vertices: vertices.filter(isKept), colors: colors.filter(isKept) };
}

/** The balls of each leaflet of the state's membrane. Those of the second are paler, to part the two. */
function leafletsOf(state) {
  const [both, ...leaflets] = scenesOf(state, []).filter(({ title }) => title.startsWith("Lipids"));
  const models = leaflets.map((scene) => scene.build());
  if (models[1]) models[1].colors = models[1].colors.map((value) => value + PALER * (255 - value));
  if (state.sheet(-1)?.name !== "inner") return models;
  const { center } = boundsOf(both.build(), VIEW, 1);
  return models.map((model) => cutOpen(model, center));
}

/** The last frame that has lipids in leaflets, with all its membranes, colored by species. */
function lipidsOf(map) {
  const state = new State(map);
  state.set({ index: map.frames.findLastIndex((frame) => frame.sheets.length), color: "species" });
  const { sheets, number, time } = state.frame;
  const parts = [...new Set(sheets.map((sheet) => sheet.membrane))].flatMap((membrane) => {
    state.set({ membrane });
    return leafletsOf(state).filter((model) => model.vertices.length);
  });
  const [vertices, colors] = ["vertices", "colors"].map((key) => parts.flatMap((part) => [...part[key]]));
  const second = sheets.find((sheet) => sheet.side < 0)?.name;
  const note = [
    `Key atoms in frame ${number}, ${timeText(time, map.timeUnit)}.`,
    second === "inner" && "Cut open.",
    second && `The ${second} leaflet is paler.`,
  ];
  return { ...parts[0], vertices, colors, note: note.filter(Boolean).join(" ") };
}

function solidView(model, title) {
  const camera = { ...boundsOf(model, VIEW, WIDTH / HEIGHT), ...VIEW };
  const painted = (scale) => {
    const canvas = element("canvas", {
      width: scale * WIDTH,
      height: scale * HEIGHT,
      role: "img",
      ariaLabel: title,
    });
    render(canvas, model, camera);
    return canvas;
  };
  const drawing = () => {
    const svg = blankSvg(WIDTH, HEIGHT);
    svg.append("image").attr("width", WIDTH).attr("height", HEIGHT).attr("href", painted(3).toDataURL());
    return svg.node();
  };
  return { title, note: model.note, legend: model.legend, shown: painted(2), drawing };
}

function compositionView(composition) {
  const fill = (_, index) => categoryColor(index, composition.length);
  const drawing = () =>
    Plot.barX(composition, { x: "1", y: "0", fill }).plot({
      width: WIDTH,
      marginLeft: 20 + 8 * d3.max(composition, ([name]) => name.length),
      marginBottom: 36,
      x: { label: "Lipids", labelArrow: "none" },
      y: { label: null },
      style: { fontSize: "12px" },
    });
  return { title: "Composition", legend: { items: [] }, shown: drawing(), drawing };
}

function viewOf({ map, solids, composition }) {
  if (map) return solidView(lipidsOf(map), "The membrane");
  if (solids.length) return solidView(scenesOf(null, solids)[0].build(0), solids[0].title);
  return composition?.length ? compositionView(composition) : null;
}

export function mountPortrait(content) {
  const view = viewOf(content);
  if (!view) return;
  const legend = element("div");
  const bar = figureBar(element("h3", {}, view.title), view.title, () => ({
    ...view,
    drawing: view.drawing(),
  }));
  reveal("portrait").append(bar, view.shown, legend, element("p", { className: "note" }, view.note ?? ""));
  showLegend(legend, view.legend);
  onResize(legend, () => showLegend(legend, view.legend));
}
