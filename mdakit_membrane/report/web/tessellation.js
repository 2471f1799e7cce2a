// The periodic Voronoi cells of one leaflet, and the neighbors of its lipids.

const KEPT = 8;
const EDGE_REACH = 12; // Å, less than the margin of geometry/surfaces/for_drawing.py
const recent = new Map();

export const areaOf = ({ cell: [ax, ay, bx, by] }) => Math.abs(ax * by - ay * bx);

/** In Å, rounded as in reading an XTC file. See report/sheets.py. */
const fromXtc = (steps, precision) => Math.fround(Math.fround(steps * Math.fround(1 / precision)) * 10);

/** The sheet's points as fractions of the cell vectors, from 0 to 1. */
function fractionsOf({ steps, nSteps, precision, cell: [ax, ay, bx, by] }) {
  if (nSteps) return steps.map((step, i) => step / nSteps[i % 2]);
  const fractions = new Float64Array(steps.length);
  for (let i = 0; i < steps.length; i += 2) {
    const x = fromXtc(steps[i], precision);
    const y = fromXtc(steps[i + 1], precision);
    fractions[i] = (x * by - y * bx) / (ax * by - ay * bx);
    fractions[i + 1] = (y * ax - x * ay) / (ax * by - ay * bx);
  }
  return fractions.map((fraction) => fraction - Math.floor(fraction));
}

/** The sheet's points in Å, as x0, y0, x1, ... */
export function placesOf(sheet, fractions = fractionsOf(sheet)) {
  const [ax, ay, bx, by] = sheet.cell;
  const places = new Float64Array(fractions.length);
  for (let i = 0; i < fractions.length; i += 2) {
    places[i] = fractions[i] * ax + fractions[i + 1] * bx;
    places[i + 1] = fractions[i] * ay + fractions[i + 1] * by;
  }
  return places;
}

/** Where a region's coordinates start. A cell that only frames a shape changes in size, about its middle. */
export const originOf = ({ hasMargin, cell }) => (hasMargin ? [cell[0] / 2, cell[3] / 2] : [0, 0]);

/** The points, then their images within two reaches of the cell: no others can cut a cell. */
function withImages(sheet, reach) {
  const [ax, ay, bx, by] = sheet.cell;
  const [du, dv] = [Math.hypot(bx, by), Math.hypot(ax, ay)].map(
    (side) => (2.01 * reach * side) / areaOf(sheet),
  );
  const [fractions, nPoints] = [fractionsOf(sheet), sheet.nPoints];
  const places = Array.from(placesOf(sheet, fractions));
  const origins = d3.range(nPoints);
  for (let point = 0; point < nPoints; point++) {
    const u = fractions[2 * point];
    const v = fractions[2 * point + 1];
    for (let i = Math.ceil(-du - u); u + i <= 1 + du; i++) {
      for (let j = Math.ceil(-dv - v); v + j <= 1 + dv; j++) {
        if (i === 0 && j === 0) continue;
        places.push((u + i) * ax + (v + j) * bx, (u + i) * ay + (v + j) * by);
        origins.push(point);
      }
    }
  }
  return { places: Float64Array.from(places), origins };
}

function circumcenters(places, triangles) {
  const centers = new Float64Array((2 * triangles.length) / 3);
  for (let t = 0, at = 0; t < triangles.length; t += 3, at += 2) {
    const x = places[2 * triangles[t]];
    const y = places[2 * triangles[t] + 1];
    const px = places[2 * triangles[t + 1]] - x;
    const py = places[2 * triangles[t + 1] + 1] - y;
    const qx = places[2 * triangles[t + 2]] - x;
    const qy = places[2 * triangles[t + 2] + 1] - y;
    const half = 0.5 / (px * qy - py * qx);
    centers[at] = x + (qy * (px * px + py * py) - py * (qx * qx + qy * qy)) * half;
    centers[at + 1] = y + (px * (qx * qx + qy * qy) - qx * (px * px + py * py)) * half;
  }
  return centers;
}

/** Point i has the corners first[i] to first[i + 1]. across[k] lies beyond the edge that ends at k. */
function cellsWithin(sheet, reach) {
  const { places, origins } = withImages(sheet, reach);
  const { triangles, halfedges, inedges } = new d3.Delaunay(places);
  const centers = circumcenters(places, triangles);
  const first = new Int32Array(sheet.nPoints + 1);
  const across = new Int32Array(triangles.length);
  const corners = new Float64Array(2 * triangles.length);
  let [count, farthest] = [0, 0];
  for (let point = 0; point < sheet.nPoints; point++) {
    for (let edge = inedges[point]; edge !== -1;) {
      const triangle = Math.floor(edge / 3);
      corners[2 * count] = centers[2 * triangle];
      corners[2 * count + 1] = centers[2 * triangle + 1];
      const dx = centers[2 * triangle] - places[2 * point];
      const dy = centers[2 * triangle + 1] - places[2 * point + 1];
      farthest = Math.max(farthest, dx * dx + dy * dy);
      across[count++] = origins[triangles[edge]];
      edge = halfedges[edge % 3 === 2 ? edge - 2 : edge + 1];
      if (edge === -1) farthest = Infinity;
      if (edge === inedges[point]) break;
    }
    first[point + 1] = count;
  }
  return { places, first, across, corners, reach: Math.sqrt(farthest) };
}

/** The cells are right once no corner lies beyond the reach. None lies beyond half a diagonal. */
function tessellate(sheet) {
  const [ax, ay, bx, by] = sheet.cell;
  const limit = Math.max(Math.hypot(ax + bx, ay + by), Math.hypot(ax - bx, ay - by)) / 2;
  for (let reach = 1.8 * Math.sqrt(areaOf(sheet) / sheet.nPoints); ;) {
    const cells = cellsWithin(sheet, Math.min(reach, limit));
    if (cells.reach <= reach || reach >= limit) return cells;
    reach = cells.reach < 3 * reach ? 1.001 * cells.reach : 3 * reach;
  }
}

export function cellsOf(sheet) {
  const cells = recent.get(sheet) ?? tessellate(sheet);
  recent.delete(sheet);
  recent.set(sheet, cells);
  if (recent.size > KEPT) recent.delete(recent.keys().next().value);
  return cells;
}

/** Pairs of neighbors as a0, b0, a1, ... The corrections make them those of the analysis. */
export function contactsOf(map, sheet) {
  const cells = cellsOf(sheet);
  if (cells.contacts) return cells.contacts;
  const { first, across, corners } = cells;
  const { owners, corrections } = sheet;
  const pairs = new Set();
  for (let point = 0; point < sheet.nPoints && owners[point] >= 0; point++) {
    for (let k = first[point], before = first[point + 1] - 1; k < first[point + 1]; before = k++) {
      if (owners[across[k]] <= owners[point]) continue;
      const length = Math.hypot(
        corners[2 * k] - corners[2 * before],
        corners[2 * k + 1] - corners[2 * before + 1],
      );
      if (length > sheet.shortestEdge) pairs.add(owners[point] * map.nLipids + owners[across[k]]);
    }
  }
  for (let i = 0; i < corrections.length; i += 2) {
    const pair = corrections[i] * map.nLipids + corrections[i + 1];
    if (!pairs.delete(pair)) pairs.add(pair);
  }
  cells.contacts = [];
  for (const pair of pairs) cells.contacts.push(Math.floor(pair / map.nLipids), pair % map.nLipids);
  return cells.contacts;
}

export function neighborsOf(map, frame, lipid) {
  const sheet = frame.sheets.find((each) => each.owners.includes(lipid));
  const contacts = sheet ? contactsOf(map, sheet) : [];
  return contacts.filter((_, i) => contacts[i ^ 1] === lipid).sort(d3.ascending);
}

/** Half the width of the widest cell that is drawn at an edge of the membrane. */
export const edgeReach = (sheet) => (sheet.hasMargin && !sheet.rim ? EDGE_REACH : Infinity);

/** The point whose cell holds a place, or -1. */
export function pointAt(sheet, x, y) {
  const [ax, ay, bx, by] = sheet.cell;
  const [u, v] = [x * by - y * bx, y * ax - x * ay].map((each) => each / (ax * by - ay * bx));
  if (u < 0 || u > 1 || v < 0 || v > 1) return -1;
  const [middleX, middleY] = originOf(sheet);
  if (Math.hypot(x - middleX, y - middleY) > (sheet.rim ?? Infinity)) return -1;
  const places = placesOf(sheet);
  let [nearest, least] = [-1, edgeReach(sheet) ** 2];
  for (const [i, j] of d3.cross([0, -1, 1], [0, -1, 1])) {
    const [px, py] = [x + i * ax + j * bx, y + i * ay + j * by];
    for (let point = 0; point < sheet.nPoints; point++) {
      const squared = (places[2 * point] - px) ** 2 + (places[2 * point + 1] - py) ** 2;
      if (squared < least) [nearest, least] = [point, squared];
    }
  }
  return nearest;
}
