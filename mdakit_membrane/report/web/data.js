// Reading the data that the page holds. report/encoding.py writes it.

function bytesOf(base64) {
  if (Uint8Array.fromBase64) return Uint8Array.fromBase64(base64);
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

async function inflate(base64) {
  const stream = new DecompressionStream("deflate-raw");
  const writer = stream.writable.getWriter();
  writer.write(bytesOf(base64));
  writer.close();
  return new Uint8Array(await new Response(stream.readable).arrayBuffer());
}

/** Part of an inflated array. One that is `summed` can only be read from its start. */
function valuesOf({ planes, length, base, step, summed }, start = 0, count = length) {
  const values = new Float64Array(count);
  // Dividing by a whole number gives the very double that a typed decimal does.
  const [times, over] = step < 1 ? [1, Math.round(1 / step)] : [step, 1];
  for (let i = 0; i < count; i++) {
    let steps = 0;
    for (let at = planes.length - length + start + i; at >= 0; at -= length) steps = 256 * steps + planes[at];
    values[i] = steps ? ((steps + base) * times) / over : NaN;
  }
  for (let i = 1; summed && i < count; i++) values[i] += values[i - 1];
  return values;
}

/** A block's tree, with each array inflated and then passed through `convert`. */
async function decode(node, convert) {
  const jobs = [];
  const visit = (holder) => {
    for (const [key, value] of Object.entries(holder)) {
      if (value?.deflated && value.step) {
        const { deflated, ...layout } = value;
        jobs.push(inflate(deflated).then((planes) => (holder[key] = convert({ planes, ...layout }))));
      } else if (value && typeof value === "object") visit(value);
    }
  };
  const tree = JSON.parse(node.textContent);
  node.remove();
  visit(tree);
  await Promise.all(jobs);
  return tree;
}

/** Each call takes the array's next `count` values, and gives a function that decodes them. */
function reader(array) {
  let [at, whole] = [0, null];
  return (count) => {
    const start = at;
    at += count;
    if (array.summed) return () => (whole ??= valuesOf(array)).subarray(start, start + count);
    return () => valuesOf(array, start, count);
  };
}

/** Add properties that are made when first read: most frames are never looked at. */
function withLazy(object, makers) {
  for (const [key, make] of makers) {
    const get = () => Object.defineProperty(object, key, { value: make() })[key];
    Object.defineProperty(object, key, { get, configurable: true, enumerable: true });
  }
  return object;
}

function framesOf(chunk, nLipids) {
  const columns = Object.entries(chunk.values);
  return chunk.sheets.map((sheets) => ({
    values: withLazy(
      {},
      columns.map(([key, next]) => [key, next(nLipids)]),
    ),
    sheets: sheets.map((sheet) =>
      withLazy(sheet, [
        ["steps", chunk.steps(2 * sheet.nPoints)],
        ["owners", chunk.owners(sheet.nPoints)],
        ["solid", chunk.solid((sheet.isFlat ? 1 : 3) * sheet.nPoints)],
        ["corrections", chunk.corrections(2 * sheet.nCorrections)],
      ]),
    ),
  }));
}

/** Several membranes get a column. A lipid that is in no leaflet has no value in it. */
function addMembranes(map) {
  map.membranes = d3.sort(new Set(map.frames.flatMap(({ sheets }) => sheets.map((each) => each.membrane))));
  if (map.membranes.length < 2 || map.columns.some(({ key }) => key === "membrane")) return;
  const categories = d3.range(map.membranes.at(-1) + 1).map(String);
  map.columns.push({ key: "membrane", label: "Membrane", unit: "", digits: 0, categories });
  const membranesIn = (sheets) => {
    const values = new Float64Array(map.nLipids).fill(NaN);
    for (const { owners, membrane } of sheets)
      for (const owner of owners) if (owner >= 0) values[owner] = membrane;
    return values;
  };
  for (const { values, sheets } of map.frames) withLazy(values, [["membrane", () => membranesIn(sheets)]]);
}

/** The page's content. Its map, if any, has `frames`, each with `sheets` and per-lipid `values`. */
export async function loadContent() {
  const [content, ...chunks] = await Promise.all(
    [...document.querySelectorAll("script[data-kind]")].map((node, index) =>
      decode(node, index ? reader : valuesOf),
    ),
  );
  const { map } = content;
  if (map) {
    map.nLipids = map.lipids.species.length;
    map.frames = chunks.flatMap((chunk) => framesOf(chunk, map.nLipids));
    map.frames.forEach((frame, index) => {
      Object.assign(frame, { number: map.numbers[index], time: map.times[index] });
      frame.values.species = map.lipids.species;
    });
    addMembranes(map);
    if (!map.frames.some((frame) => frame.sheets.length)) content.map = null;
  }
  return content;
}
