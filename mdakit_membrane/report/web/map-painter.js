// Drawing one leaflet's cells, on a canvas or as SVG.

import { OUTLINE } from "./colors.js";
import { areaOf, cellsOf, edgeReach, originOf, placesOf } from "./tessellation.js";

const SMALLEST_POLYGON = 3; // pixels across; smaller cells are drawn as squares
const SMALLEST_PARTED = 7; // from here on, a gap parts the cells
const SMALLEST_OUTLINED = 18; // from here on a stroke does, which is more even but paints slowly
const GLOBE_KEY = "+z in the middle, equator dashed, −z at the rim"; // it keeps no lengths to put on a bar
const MOST_MARKS = 150; // in view; more would hide the map

/** A pen fills or strokes the path that `trace(path)` lays down, and writes marks. */
export function canvasPen(context) {
  const follow = (trace) => {
    context.beginPath();
    trace(context);
  };
  return {
    clip(trace) {
      follow(trace);
      context.clip();
    },
    paint(trace, { fill, stroke, width, dash = [] }) {
      follow(trace);
      Object.assign(context, { fillStyle: fill, strokeStyle: stroke, lineWidth: width, lineJoin: "bevel" });
      context.setLineDash(dash);
      if (fill) context.fill();
      if (stroke) context.stroke();
    },
    write(text, x, y) {
      Object.assign(context, { font: "10px sans-serif", textAlign: "center", lineJoin: "round" });
      Object.assign(context, { fillStyle: OUTLINE, strokeStyle: "#fff", lineWidth: 3 });
      context.strokeText(text, x, y);
      context.fillText(text, x, y);
    },
  };
}

export function svgPen(svg, id) {
  let group = svg;
  const follow = (trace) => {
    const path = d3.pathRound(2);
    trace(path);
    return path.toString();
  };
  return {
    clip(trace) {
      svg.append("clipPath").attr("id", id).append("path").attr("d", follow(trace));
      group = svg.append("g").attr("clip-path", `url(#${id})`);
    },
    paint(trace, { fill, stroke, width, dash }) {
      group
        .append("path")
        .attr("d", follow(trace))
        .attr("fill", fill ?? "none")
        .attr("stroke", stroke)
        .attr("stroke-width", width)
        .attr("stroke-dasharray", dash?.join(" "))
        .attr("stroke-linejoin", "round");
    },
    write(text, x, y) {
      group
        .append("text")
        .attr("x", x)
        .attr("y", y)
        .attr("font-size", 10)
        .attr("text-anchor", "middle")
        .attr("stroke", "#fff")
        .attr("stroke-width", 3)
        .attr("stroke-linejoin", "round")
        .attr("paint-order", "stroke")
        .text(text);
    },
  };
}

export function outlineOf({ cell: [ax, ay, bx, by] }) {
  return [
    [0, 0],
    [ax, ay],
    [ax + bx, ay + by],
    [bx, by],
  ];
}

/** Lays down a point's cell, less `gap` pixels, and those of its images that reach into the periodic cell. */
function cellTracer(sheet, view, gap) {
  const { places, first, corners, reach } = cellsOf(sheet);
  const [ax, ay, bx, by] = sheet.cell;
  const [determinant, limit] = [ax * by - ay * bx, edgeReach(sheet)];
  const xs = [];
  const ys = [];
  return (path, point) => {
    const count = first[point + 1] - first[point];
    let [u0, u1, v0, v1] = [Infinity, -Infinity, Infinity, -Infinity];
    for (let k = 0; k < count; k++) {
      const dx = corners[2 * (first[point] + k)] - places[2 * point];
      const dy = corners[2 * (first[point] + k) + 1] - places[2 * point + 1];
      const distance = Math.sqrt(dx * dx + dy * dy);
      const shrink = Math.max(0, Math.min(distance - gap / view.scale, limit)) / distance || 0;
      xs[k] = places[2 * point] + dx * shrink;
      ys[k] = places[2 * point + 1] + dy * shrink;
      const u = (xs[k] * by - ys[k] * bx) / determinant;
      const v = (ys[k] * ax - xs[k] * ay) / determinant;
      u0 = Math.min(u0, u);
      u1 = Math.max(u1, u);
      v0 = Math.min(v0, v);
      v1 = Math.max(v1, v);
    }
    for (let i = Math.floor(u0); i <= u1; i++) {
      for (let j = Math.floor(v0); j <= v1; j++) {
        const left = view.left - (i * ax + j * bx) * view.scale;
        const bottom = view.bottom + (i * ay + j * by) * view.scale;
        if (!view.shows(left + xs[0] * view.scale, bottom - ys[0] * view.scale, 2 * reach)) continue;
        path.moveTo(left + xs[count - 1] * view.scale, bottom - ys[count - 1] * view.scale);
        for (let k = 0; k < count; k++) path.lineTo(left + xs[k] * view.scale, bottom - ys[k] * view.scale);
      }
    }
  };
}

function squareTracer(sheet, view, width) {
  const places = placesOf(sheet);
  const side = Math.ceil(1.4 * width);
  return (path, point) => {
    const [x, y] = view.toPixels(places[2 * point], places[2 * point + 1]);
    if (view.shows(x, y, 0)) path.rect(Math.round(x - side / 2), Math.round(y - side / 2), side, side);
  };
}

const polygonTracer = (corners) => (path) => {
  corners.forEach(([x, y], index) => (index ? path.lineTo(x, y) : path.moveTo(x, y)));
  path.closePath();
};

/** About the middle of a vesicle's map, as corners in pixels. */
function circleOf(sheet, view, radius) {
  const [x, y] = originOf(sheet);
  return d3
    .range(0, 2 * Math.PI, Math.PI / 90)
    .map((angle) => view.toPixels(x + radius * Math.cos(angle), y + radius * Math.sin(angle)));
}

function drawScaleBar(pen, view) {
  const length = 10 ** Math.floor(Math.log10((0.45 * view.width) / view.scale));
  const [x, y] = [2, view.height + 10];
  pen.paint((path) => path.rect(x, y, length * view.scale, 2), { fill: "#1d2630" });
  return { text: `${length} Å`, x: x + length * view.scale + 6, y: y + 5 };
}

/** Each group's mark goes on the point nearest to its median, as the box's edge may cut the group. */
function writeMarks(pen, sheet, view, pointsByGroup, groupMarks) {
  const places = placesOf(sheet);
  const shown = pointsByGroup.flatMap((points, group) => {
    if (!groupMarks[group] || !points.length) return [];
    const pixels = points.map((point) => view.toPixels(places[2 * point], places[2 * point + 1]));
    const middle = [0, 1].map((axis) => d3.sort(pixels, (each) => each[axis])[pixels.length >> 1][axis]);
    const [x, y] = d3.least(pixels, (each) => Math.hypot(each[0] - middle[0], each[1] - middle[1]));
    return view.shows(x, y, 0) ? [[groupMarks[group], x, y + 3.5]] : [];
  });
  if (shown.length <= MOST_MARKS) shown.forEach((mark) => pen.write(...mark));
}

/** `marks` has the pinned lipid, its neighbors and the regions. Gives the scale bar's label. */
export function paintSheet(pen, sheet, view, paint, marks) {
  const width = Math.sqrt(areaOf(sheet) / sheet.nPoints) * view.scale;
  const gap = width >= SMALLEST_PARTED && width < SMALLEST_OUTLINED ? 0.3 : 0;
  const trace = width < SMALLEST_POLYGON ? squareTracer(sheet, view, width) : cellTracer(sheet, view, gap);
  const draw = (points, style) => pen.paint((path) => points.forEach((point) => trace(path, point)), style);
  const points = d3.range(sheet.nPoints);
  const label = sheet.rim ? { text: GLOBE_KEY, x: 2, y: view.height + 15 } : drawScaleBar(pen, view);
  // A clip on whole pixels needs no blending.
  const outline = sheet.rim
    ? circleOf(sheet, view, sheet.rim)
    : d3.polygonHull(outlineOf(sheet).map(([x, y]) => view.toPixels(x, y).map(Math.round)));
  pen.clip(polygonTracer(clipped(outline, view)));
  const byColor = paint.colors.map(() => []);
  for (const point of points) byColor[paint.indexOf(sheet.owners[point])].push(point);
  byColor.forEach((own, index) => {
    const fill = paint.colors[index];
    const stroke = index >= paint.firstProtein ? fill : width >= SMALLEST_OUTLINED ? "#ffffffb0" : null;
    if (!own.length) return;
    // The group's own color then covers the dark edges, but for those on its outside.
    if (index >= paint.firstProtein) draw(own, { stroke: OUTLINE, width: Math.min(3.4, 1 + width / 4) });
    draw(own, { fill, stroke, width: width > 30 ? 1 : 0.6 + 2 * gap });
  });
  if (sheet.rim) {
    const equator = circleOf(sheet, view, sheet.rim / Math.SQRT2);
    pen.paint(polygonTracer(equator), { stroke: "#00000099", width: 1, dash: [4, 4] });
  }
  writeMarks(pen, sheet, view, byColor.slice(paint.firstProtein), paint.groupMarks);
  if (marks.pinned !== null) {
    const neighbors = points.filter((point) => marks.neighbors.has(sheet.owners[point]));
    const own = points.filter((point) => sheet.owners[point] === marks.pinned);
    draw(neighbors, { stroke: "#fff", width: 3 });
    draw(neighbors, { stroke: "#111", width: 1.4 });
    draw(own, { stroke: "#fff", width: 6 });
    draw(own, { stroke: "#d55e00", width: 3.5 });
  }
  const origin = originOf(sheet);
  for (const { x, y } of marks.regions) {
    const [left, top] = view.toPixels(origin[0] + x.low, origin[1] + y.high);
    const box = (path) => path.rect(left, top, (x.high - x.low) * view.scale, (y.high - y.low) * view.scale);
    pen.paint(box, { stroke: "#111", width: 1.5, dash: [5, 3] });
  }
  return label;
}

/** The part of a convex polygon above the strip that holds the scale bar. */
function clipped(polygon, { height }) {
  return polygon.flatMap(([x, y], index) => {
    const [px, py] = polygon.at(index - 1);
    const crossing = y > height !== py > height ? [[px + ((x - px) * (height - py)) / (y - py), height]] : [];
    return y > height ? crossing : [...crossing, [x, y]];
  });
}
