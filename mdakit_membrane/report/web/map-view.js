// The two maps: zoom, pan, hover, pin and the dragging of a region.

import { frameText, membraneText, selectionCaption } from "./captions.js";
import { paintOf } from "./colors.js";
import { lipidFacts, lipidName } from "./columns.js";
import { addToRegion } from "./condition-editor.js";
import { byId, fitCanvas, hideTooltip, onResize, setText, showTooltip } from "./dom.js";
import { blankSvg, showLegend } from "./legend.js";
import { canvasPen, outlineOf, paintSheet, svgPen } from "./map-painter.js";
import { pictureButtons } from "./pictures.js";
import { neighborsOf, originOf, pointAt } from "./tessellation.js";

const SCALE_BAR = 20;
const GAP = 16;

class MapView {
  constructor(state) {
    this.state = state;
    this.panes = [
      [1, "upper"],
      [-1, "lower"],
    ].map(([side, id]) => ({ side, canvas: byId(id) }));
    this.transform = d3.zoomIdentity;
    this.dragged = null;
    this.zoom = d3
      .zoom()
      .scaleExtent([1, Math.max(8, Math.sqrt(state.map.nLipids) / 2)])
      .filter((event) => event.type === "wheel" || !(this.isSelecting(event) || event.button))
      .on("zoom", ({ transform }) => this.zoomTo(transform));
    this.panes.forEach((pane) => this.listen(pane));
  }

  isSelecting(event) {
    return event.shiftKey || byId("drag-region").getAttribute("aria-pressed") === "true";
  }

  setSelecting(isOn) {
    byId("drag-region").setAttribute("aria-pressed", isOn);
    byId("map").classList.toggle("is-selecting", isOn);
  }

  /** The box that holds the shown membrane in every frame, so that the scale does not jump. */
  measure() {
    const { map, membrane } = this.state;
    const corners = map.frames.flatMap((frame) =>
      frame.sheets.filter((each) => each.membrane === membrane).flatMap(outlineOf),
    );
    const [[left, right], [bottom, top]] = [0, 1].map((axis) => d3.extent(corners, (corner) => corner[axis]));
    this.box = { left, bottom, width: right - left, height: top - bottom };
    byId("map").style.setProperty(
      "--aspect",
      Math.max(0.6, Math.min(2.2, (0.96 * this.box.width) / this.box.height)),
    );
  }

  /** From Å to the pixels of a pane and back. */
  view(canvas) {
    const [width, height] = [canvas.clientWidth, canvas.clientHeight - SCALE_BAR];
    const { box, transform } = this;
    const sheet = this.state.sheet(this.panes.find((pane) => pane.canvas === canvas).side);
    const own = sheet?.hasMargin ? { left: 0, bottom: 0, width: sheet.cell[0], height: sheet.cell[3] } : box;
    const fit = Math.min(width / box.width, height / box.height);
    const scale = fit * transform.k;
    const left = transform.applyX((width - fit * own.width) / 2 - fit * own.left);
    const bottom = transform.applyY((height + fit * own.height) / 2 + fit * own.bottom);
    return {
      width,
      height,
      scale,
      left,
      bottom,
      toPixels: (x, y) => [left + x * scale, bottom - y * scale],
      toPlane: (x, y) => [(x - left) / scale, (bottom - y) / scale],
      shows: (x, y, slack) => Math.max(-x, x - width, -y, y - height) <= slack * scale + 4,
    };
  }

  zoomTo(transform) {
    this.transform = transform;
    this.panes.forEach(({ canvas }) => d3.select(canvas).property("__zoom", transform));
    hideTooltip();
    this.drawSoon();
  }

  drawSoon() {
    cancelAnimationFrame(this.request);
    this.request = requestAnimationFrame(() => this.draw());
  }

  marks(side) {
    const { map, frame, pinned, conditions, membrane } = this.state;
    const isHere = (box) => box?.membrane === membrane && (!box.side || box.side === side);
    const boxes = [...conditions.flatMap((condition) => condition.boxes ?? []), this.dragged];
    const neighbors = new Set(pinned === null ? [] : neighborsOf(map, frame, pinned));
    return { pinned, neighbors, regions: boxes.filter(isHere) };
  }

  caption(side) {
    const sheet = this.state.sheet(side);
    if (!sheet) return `No ${this.state.columns.get("leaflet").names[side]} leaflet in this frame`;
    return `${sheet.name[0].toUpperCase()}${sheet.name.slice(1)} leaflet, ${sheet.view}`;
  }

  draw() {
    const paint = paintOf(this.state);
    for (const { side, canvas } of this.panes) {
      const { width, height, ratio } = fitCanvas(canvas);
      const [context, sheet] = [canvas.getContext("2d"), this.state.sheet(side)];
      this.zoom.translateExtent([
        [0, 0],
        [width, height],
      ]);
      setText(canvas.previousElementSibling, this.caption(side));
      context.setTransform(ratio, 0, 0, ratio, 0, 0);
      context.clearRect(0, 0, width, height);
      if (!sheet) continue;
      context.save();
      const label = paintSheet(canvasPen(context), sheet, this.view(canvas), paint, this.marks(side));
      context.restore();
      Object.assign(context, { font: "12px sans-serif", fillStyle: "#1d2630" }).fillText(
        label.text,
        label.x,
        label.y,
      );
    }
    showLegend(byId("map-legend"), paint.legend);
  }

  picture() {
    const { columns, color } = this.state;
    const { clientWidth: width, clientHeight: height } = this.panes[0].canvas;
    const [paint, drawing] = [paintOf(this.state), blankSvg(2 * width + GAP, height + 20)];
    this.panes.forEach(({ side, canvas }, index) => {
      const [x, sheet] = [index * (width + GAP), this.state.sheet(side)];
      drawing.append("text").attr("x", x).attr("y", 13).text(this.caption(side));
      if (!sheet) return;
      const pane = drawing
        .append("svg")
        .attr("x", x)
        .attr("y", 20)
        .attr("width", width)
        .attr("height", height);
      const label = paintSheet(
        svgPen(pane, `cell${index}`),
        sheet,
        this.view(canvas),
        paint,
        this.marks(side),
      );
      pane.append("text").attr("x", label.x).attr("y", label.y).text(label.text);
    });
    const title = [columns.get(color).label, membraneText(this.state), frameText(this.state)]
      .filter(Boolean)
      .join(", ");
    return { title, drawing: drawing.node(), legend: paint.legend, note: selectionCaption(this.state) };
  }

  /** A lipid, a protein group as a negative number, or undefined. */
  ownerAt({ side, canvas }, event) {
    const sheet = this.state.sheet(side);
    return sheet?.owners[pointAt(sheet, ...this.view(canvas).toPlane(...d3.pointer(event, canvas)))];
  }

  hover(pane, event) {
    const { map, columns, frame } = this.state;
    const owner = event.buttons ? undefined : this.ownerAt(pane, event);
    if (owner === undefined) hideTooltip();
    else if (owner < 0) showTooltip(event, map.proteins[-1 - owner], [["Protein", "inserted atom"]]);
    else showTooltip(event, lipidName(map, owner), lipidFacts(columns, frame, owner));
  }

  regionDrag({ side, canvas }) {
    const span = (a, b) => ({
      low: Number(Math.min(a, b).toFixed(1)),
      high: Number(Math.max(a, b).toFixed(1)),
    });
    return d3
      .drag()
      .container(canvas)
      .clickDistance(3)
      .filter((event) => this.isSelecting(event) && this.state.sheet(side))
      .on("drag", (event) => {
        const [from, to] = [event.subject, event].map(({ x, y }) => this.view(canvas).toPlane(x, y));
        const origin = originOf(this.state.sheet(side) ?? {});
        this.dragged = {
          membrane: this.state.membrane,
          side,
          x: span(from[0] - origin[0], to[0] - origin[0]),
          y: span(from[1] - origin[1], to[1] - origin[1]),
        };
        this.drawSoon();
      })
      .on("end", () => {
        const region = this.dragged;
        this.dragged = null;
        if (!region) return;
        this.setSelecting(false);
        addToRegion(this.state, region);
      });
  }

  listen(pane) {
    d3.select(pane.canvas)
      .call(this.regionDrag(pane))
      .call(this.zoom.clickDistance(3))
      .on("dblclick.zoom", null)
      .on("pointermove", (event) => this.hover(pane, event))
      .on("pointerleave", hideTooltip)
      .on("click", (event) => {
        const owner = this.ownerAt(pane, event);
        this.state.set({ pinned: owner >= 0 && owner !== this.state.pinned ? owner : null });
      });
  }
}

export function mountMap(state) {
  const map = new MapView(state);
  const first = d3.select(map.panes[0].canvas);
  byId("zoom-in").onclick = () => map.zoom.scaleBy(first, 1.5);
  byId("zoom-out").onclick = () => map.zoom.scaleBy(first, 1 / 1.5);
  byId("zoom-reset").onclick = () => map.zoom.transform(first, d3.zoomIdentity);
  byId("drag-region").onclick = () => map.setSelecting(!map.isSelecting({}));
  byId("map-export").append(...pictureButtons("map", () => map.picture()));
  state.watch(["membrane"], () => map.measure());
  state.watch(["index", "color", "ranges", "proteinColors", "membrane", "conditions", "pinned"], () =>
    map.draw(),
  );
  state.watch(["index"], hideTooltip);
  onResize(first.node(), () => map.draw());
}
