// What the 3D view can show. A scene has a title and builds a model with a legend.

import { NO_SIGNED_VALUE, continuousScale, paintOf, rangeOf, usualRange } from "./colors.js";
import { areaOf, placesOf } from "./tessellation.js";

const RELIEF = 0.12; // the height of the usual range of values, as a share of the leaflet's width

function colorsOf(palette, count, indexAt) {
  const parsed = palette.map((color) => d3.rgb(color));
  const colors = new Uint8ClampedArray(3 * count);
  for (let i = 0; i < count; i++) {
    const { r, g, b } = parsed[indexAt(i)];
    colors[3 * i] = r;
    colors[3 * i + 1] = g;
    colors[3 * i + 2] = b;
  }
  return colors;
}

function pointsOf(sheet) {
  if (!sheet.isFlat) return sheet.solid;
  const places = placesOf(sheet);
  return Float64Array.from({ length: 3 * sheet.nPoints }, (_, i) => {
    const point = Math.floor(i / 3);
    return i % 3 === 2 ? sheet.solid[point] : places[2 * point + (i % 3)];
  });
}

/** A ball at each key atom, colored as on the map. */
function lipids(state, sides) {
  const sheets = sides.map((side) => state.sheet(side)).filter(Boolean);
  const joined = (arrays) => Float64Array.from(arrays.flatMap((array) => Array.from(array)));
  const [owners, paint] = [joined(sheets.map((sheet) => sheet.owners)), paintOf(state)];
  const colors = colorsOf(paint.colors, owners.length, (point) => paint.indexOf(owners[point]));
  const perLipid = owners.filter((owner) => owner >= 0).length / new Set(owners).size;
  return {
    vertices: joined(sheets.map(pointsOf)),
    colors,
    radius: 5 / Math.sqrt(perLipid || 1),
    legend: paint.legend,
    quantity: state.columns.get(state.color).label,
  };
}

/** A value as the height over a flat leaflet. Protein lies at the mean, and lipids without a value leave holes. */
function relief(state, key, side) {
  const [sheet, paint] = [state.sheet(side), paintOf(state, key)];
  const legend = { ...paint.legend, items: paint.legend.items.filter(({ outline }) => outline) };
  if (!sheet) return { vertices: [], colors: [], faces: [], legend };
  const [places, values] = [placesOf(sheet), state.frame.values[key]];
  const [low, high] = d3.extent(state.ranges[key] ?? usualRange(state.map, state.columns.get(key)));
  const stretch = (RELIEF * Math.sqrt(areaOf(sheet))) / (high - low);
  const [vertices, mean] = [pointsOf(sheet), d3.mean(sheet.owners, (owner) => values[owner])];
  sheet.owners.forEach(
    (owner, point) => (vertices[3 * point + 2] = ((owner < 0 ? mean : values[owner]) - low) * stretch),
  );
  const { triangles } = new d3.Delaunay(places);
  const longest = 3 * Math.sqrt(areaOf(sheet) / sheet.nPoints) + 10;
  const isShort = (a, b) =>
    Math.hypot(places[2 * a] - places[2 * b], places[2 * a + 1] - places[2 * b + 1]) < longest;
  const faces = [];
  for (let t = 0; t < triangles.length; t += 3) {
    const [a, b, c] = triangles.subarray(t, t + 3);
    const isKnown = !Number.isNaN(vertices[3 * a + 2] + vertices[3 * b + 2] + vertices[3 * c + 2]);
    if (isKnown && isShort(a, b) && isShort(b, c) && isShort(c, a)) faces.push(a, b, c);
  }
  const colors = colorsOf(paint.colors, sheet.nPoints, (point) => paint.indexOf(sheet.owners[point]));
  return { vertices: vertices.map((value) => value || 0), faces, colors, legend };
}

function fixed({ vertices, faces, values, isSigned }, choice) {
  const { label, data } = values[choice];
  const scale = continuousScale(label, rangeOf(data, isSigned), isSigned);
  return {
    vertices,
    faces,
    colors: colorsOf([...scale.colors, NO_SIGNED_VALUE], data.length, (i) =>
      Number.isNaN(data[i]) ? scale.colors.length : scale.indexOf(data[i]),
    ),
    legend: scale.legend,
    quantity: label,
  };
}

function scenesOfFrame(state) {
  const sheets = state.map.frames.flatMap((frame) => frame.sheets);
  const sides = [1, -1].map((side) => sheets.find((sheet) => sheet.side === side)).filter(Boolean);
  const { names } = state.columns.get("leaflet");
  const reliefs = d3.cross(
    ["area", "thickness"].filter((key) => state.columns.has(key)),
    sides.filter((sheet) => sheet.isFlat),
  );
  return [
    ...reliefs.map(([key, { side }]) => ({
      title: `${state.columns.get(key).label} as a surface, ${names[side]} leaflet`,
      build: () => relief(state, key, side),
    })),
    { title: "Lipids, colored as on the map", build: () => lipids(state, [1, -1]) },
    ...sides.map(({ side }) => ({
      title: `Lipids of the ${names[side]} leaflet`,
      build: () => lipids(state, [side]),
    })),
  ].map((scene) => ({ ...scene, followsMap: true, choices: [] }));
}

export function scenesOf(state, solids) {
  const still = solids.map((solid) => ({
    title: solid.title,
    choices: solid.values.map(({ label }) => label),
    build: (choice) => fixed(solid, choice),
  }));
  const [first, rest] = [true, false].map((leads) =>
    still.filter((_, index) => solids[index].leads === leads),
  );
  return [...first, ...(state ? scenesOfFrame(state) : []), ...rest];
}
