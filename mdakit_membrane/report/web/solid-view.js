// The 3D view and its controls. It is drawn only while it is on the screen.

import { frameText, membraneText, selectionCaption } from "./captions.js";
import { byId, element, fitCanvas, onResize, setOptions } from "./dom.js";
import { blankSvg, showLegend } from "./legend.js";
import { pictureButtons } from "./pictures.js";
import { boundsOf, render } from "./raster.js";

const START = { azimuth: 0.5, elevation: 0.6, zoom: 1 };

/** Whether a model still fits bounds that were made for another. Keeping them keeps a movie steady. */
function isAlike(old, fresh) {
  const moved = Math.hypot(...old.center.map((at, axis) => at - fresh.center[axis]));
  return fresh.reach + moved < 1.08 * old.reach && fresh.reach > 0.8 * old.reach;
}

export function mountSolidView(state, scenes) {
  const [canvas, menu, values] = [byId("solid"), byId("scene"), byId("scene-value")];
  const empty = element("p", { className: "note", hidden: true }, "This frame has no such leaflet to show.");
  canvas.before(empty);
  const scene = () => scenes[menu.value];
  let [view, bounds, model, isVisible, isTurning, request] = [{ ...START }, null, null, false, false, 0];

  function camera() {
    const isNew = !model;
    model ??= scene().build(Number(values.value));
    if (model.vertices.length && (isNew || !bounds)) {
      const fresh = boundsOf(model, view, Math.min(800, canvas.clientWidth) / canvas.clientHeight);
      if (!bounds || !isAlike(bounds, fresh)) bounds = fresh;
    }
    return { center: [0, 0, 0], reach: 1, ...bounds, ...view };
  }

  function draw() {
    cancelAnimationFrame(request);
    request = requestAnimationFrame(() => {
      if (!isVisible) return;
      const seen = camera();
      fitCanvas(canvas, isTurning ? 1 : Math.max(1.5, devicePixelRatio));
      render(canvas, model, seen);
      empty.hidden = model.vertices.length > 0;
      showLegend(byId("solid-legend"), model.legend);
    });
  }

  function rebuild() {
    model = null;
    draw();
  }

  function picture() {
    const [seen, width, height] = [camera(), Math.min(800, canvas.clientWidth), canvas.clientHeight];
    const large = element("canvas", { width: 3 * width, height: 3 * height });
    render(large, model, seen);
    const drawing = blankSvg(width, height);
    drawing.append("image").attr("width", width).attr("height", height).attr("href", large.toDataURL());
    const { title, followsMap } = scene();
    const when = followsMap ? [membraneText(state), frameText(state)] : [];
    return {
      title: [title, model.quantity, ...when].filter(Boolean).join(", "),
      drawing: drawing.node(),
      legend: model.legend,
      note: followsMap ? selectionCaption(state) : "",
    };
  }

  setOptions(
    menu,
    scenes.map(({ title }, index) => [index, title]),
  );
  menu.onchange = () => {
    setOptions(values, [...scene().choices.entries()]);
    byId("scene-value-label").hidden = scene().choices.length < 2;
    bounds = null;
    rebuild();
  };
  menu.onchange();
  values.onchange = rebuild;
  byId("view-reset").onclick = () => {
    [view, bounds] = [{ ...START }, null];
    draw();
  };
  byId("solid-export").append(...pictureButtons("3D view", picture));
  d3.select(canvas).call(
    d3
      .drag()
      .on("drag", ({ dx, dy }) => {
        view.azimuth -= dx / 150;
        view.elevation = Math.max(-Math.PI / 2, Math.min(Math.PI / 2, view.elevation + dy / 150));
        draw((isTurning = true));
      })
      .on("end", () => draw((isTurning = false))),
  );
  canvas.addEventListener(
    "wheel",
    (event) => {
      if (!event.ctrlKey && !event.shiftKey) return;
      event.preventDefault();
      view.zoom = Math.max(0.5, Math.min(20, view.zoom * 0.998 ** (event.deltaY || event.deltaX)));
      draw();
    },
    { passive: false },
  );
  state?.watch(["membrane"], () => (bounds = null));
  state?.watch(
    ["index", "color", "ranges", "proteinColors", "membrane", "conditions"],
    () => scene().followsMap && rebuild(),
  );
  new IntersectionObserver((entries) => draw((isVisible = entries.at(-1).isIntersecting))).observe(canvas);
  onResize(canvas, () => draw((bounds = null)));
  isVisible = true; // once, so that a print of the page holds it
}
