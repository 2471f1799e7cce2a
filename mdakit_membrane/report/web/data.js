// Reading the data that the page holds. report/encoding.py writes it.

function bytesOf(base64) {
  if (Uint8Array.fromBase64) return Uint8Array.fromBase64(base64);
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

async function inflate(base64) {
  const stream = new DecompressionStream("deflate");
  const writer = stream.writable.getWriter();
  writer.write(bytesOf(base64));
  writer.close();
  return new Uint8Array(await new Response(stream.readable).arrayBuffer());
}

function valuesOf(planes, { length, base, step, summed }) {
  const values = new Float64Array(length);
  // Dividing by a whole number gives the very double that a typed decimal does.
  const [times, over] = step < 1 ? [1, Math.round(1 / step)] : [step, 1];
  for (let i = 0; i < length; i++) {
    let steps = 0;
    for (let at = planes.length - length + i; at >= 0; at -= length) steps = 256 * steps + planes[at];
    values[i] = steps ? ((steps + base) * times) / over : NaN;
  }
  for (let i = 1; summed && i < length; i++) values[i] += values[i - 1];
  return values;
}

async function decode(node) {
  const jobs = [];
  const visit = (holder) => {
    for (const [key, value] of Object.entries(holder)) {
      if (value?.deflated && value.step)
        jobs.push(inflate(value.deflated).then((planes) => (holder[key] = valuesOf(planes, value))));
      else if (value && typeof value === "object") visit(value);
    }
  };
  const tree = JSON.parse(node.textContent);
  node.remove();
  visit(tree);
  await Promise.all(jobs);
  return tree;
}

function reader(array) {
  let at = 0;
  return (count) => array.subarray(at, (at += count));
}

function framesOf(chunk, nLipids) {
  const [steps, owners, solid, corrections] = [chunk.steps, chunk.owners, chunk.solid, chunk.corrections].map(
    reader,
  );
  const columns = Object.entries(chunk.values).map(([key, values]) => [key, reader(values)]);
  return chunk.sheets.map((sheets) => ({
    values: Object.fromEntries(columns.map(([key, next]) => [key, next(nLipids)])),
    sheets: sheets.map((sheet) => ({
      ...sheet,
      steps: steps(2 * sheet.nPoints),
      owners: owners(sheet.nPoints),
      solid: solid((sheet.isFlat ? 1 : 3) * sheet.nPoints),
      corrections: corrections(2 * sheet.nCorrections),
    })),
  }));
}

/** The page's content. Its map, if any, has `frames`, each with `sheets` and per-lipid `values`. */
export async function loadContent() {
  const [content, ...chunks] = await Promise.all(
    [...document.querySelectorAll("script[data-kind]")].map(decode),
  );
  const { map } = content;
  if (map) {
    map.nLipids = map.lipids.species.length;
    map.frames = chunks.flatMap((chunk) => framesOf(chunk, map.nLipids));
    map.frames.forEach((frame, index) => {
      Object.assign(frame, { number: map.numbers[index], time: map.times[index] });
      frame.values.species = map.lipids.species;
    });
    if (!map.frames.some((frame) => frame.sheets.length)) content.map = null;
  }
  return content;
}
