// A small depth-buffered renderer of triangles and balls. It needs no graphics card.

const LIGHT = [-0.3, 0.4, 0.866];
const brightness = (x, y, z) => 0.5 + 0.5 * Math.abs(x * LIGHT[0] + y * LIGHT[1] + z * LIGHT[2]);

/** Rows: right, up and toward the viewer, for a model whose z is up. */
function rotation({ azimuth, elevation }) {
  const [sa, ca, se, ce] = [Math.sin(azimuth), Math.cos(azimuth), Math.sin(elevation), Math.cos(elevation)];
  return [ca, sa, 0, -sa * se, ca * se, ce, sa * ce, -ca * ce, se];
}

function turned(vectors, m, [cx, cy, cz] = [0, 0, 0]) {
  const out = new Float32Array(vectors.length);
  for (let i = 0; i < vectors.length; i += 3) {
    const x = vectors[i] - cx;
    const y = vectors[i + 1] - cy;
    const z = vectors[i + 2] - cz;
    for (let row = 0; row < 3; row++) out[i + row] = m[3 * row] * x + m[3 * row + 1] * y + m[3 * row + 2] * z;
  }
  return out;
}

function vertexNormals({ vertices, faces }) {
  const normals = new Float32Array(vertices.length);
  for (let f = 0; f < faces.length; f += 3) {
    const edge = (corner, axis) =>
      vertices[3 * faces[f + corner] + (axis % 3)] - vertices[3 * faces[f] + (axis % 3)];
    for (let axis = 0; axis < 3; axis++) {
      const part = edge(1, axis + 1) * edge(2, axis + 2) - edge(1, axis + 2) * edge(2, axis + 1);
      for (let corner = 0; corner < 3; corner++) normals[3 * faces[f + corner] + axis] += part;
    }
  }
  return normals;
}

function fillTriangle({ data, depth, width, height }, p, colors, a, b, c) {
  const area = (p[b] - p[a]) * (p[c + 1] - p[a + 1]) - (p[c] - p[a]) * (p[b + 1] - p[a + 1]);
  const left = Math.max(0, Math.ceil(Math.min(p[a], p[b], p[c])));
  const right = Math.min(width - 1, Math.max(p[a], p[b], p[c]));
  const bottom = Math.min(height - 1, Math.max(p[a + 1], p[b + 1], p[c + 1]));
  for (let y = Math.max(0, Math.ceil(Math.min(p[a + 1], p[b + 1], p[c + 1]))); y <= bottom; y++) {
    for (let x = left; x <= right; x++) {
      const wb = ((x - p[a]) * (p[c + 1] - p[a + 1]) - (p[c] - p[a]) * (y - p[a + 1])) / area;
      const wc = ((p[b] - p[a]) * (y - p[a + 1]) - (x - p[a]) * (p[b + 1] - p[a + 1])) / area;
      const wa = 1 - wb - wc;
      const z = wa * p[a + 2] + wb * p[b + 2] + wc * p[c + 2];
      const pixel = y * width + x;
      if (!(wa >= -1e-4 && wb >= -1e-4 && wc >= -1e-4 && z > depth[pixel])) continue;
      depth[pixel] = z;
      for (let k = 0; k < 3; k++)
        data[4 * pixel + k] = wa * colors[a + k] + wb * colors[b + k] + wc * colors[c + k];
    }
  }
}

function fillBall({ data, depth, width, height }, p, colors, at, radius) {
  const right = Math.min(width - 1, p[at] + radius);
  const bottom = Math.min(height - 1, p[at + 1] + radius);
  for (let y = Math.max(0, Math.ceil(p[at + 1] - radius)); y <= bottom; y++) {
    for (let x = Math.max(0, Math.ceil(p[at] - radius)); x <= right; x++) {
      const nx = (x - p[at]) / radius;
      const ny = (p[at + 1] - y) / radius;
      const nz = Math.sqrt(1 - nx * nx - ny * ny);
      const pixel = y * width + x;
      if (!(p[at + 2] + nz * radius > depth[pixel])) continue;
      depth[pixel] = p[at + 2] + nz * radius;
      const light = brightness(nx, ny, nz);
      for (let k = 0; k < 3; k++) data[4 * pixel + k] = colors[at + k] * light;
    }
  }
}

/** A model has `vertices` and `colors` in threes, and either `faces` or the `radius` of balls. */
export function render(canvas, model, camera) {
  const { width, height } = canvas;
  const context = canvas.getContext("2d");
  const image = context.createImageData(width, height);
  const target = {
    data: image.data.fill(255),
    depth: new Float32Array(width * height).fill(-Infinity),
    width,
    height,
  };
  const matrix = rotation(camera);
  const scale = (camera.zoom * Math.min(width, height)) / (2 * camera.reach);
  const points = turned(model.vertices, matrix, camera.center);
  for (let i = 0; i < points.length; i += 3) {
    points[i] = width / 2 + points[i] * scale;
    points[i + 1] = height / 2 - points[i + 1] * scale;
    points[i + 2] *= scale;
  }
  if (model.faces) {
    const { faces } = model;
    const n = turned((model.normals ??= vertexNormals(model)), matrix);
    const lit = Float32Array.from(model.colors);
    for (let i = 0; i < n.length; i += 3) {
      const length = Math.hypot(n[i], n[i + 1], n[i + 2]) || 1;
      const light = brightness(n[i] / length, n[i + 1] / length, n[i + 2] / length);
      for (let k = 0; k < 3; k++) lit[i + k] *= light;
    }
    for (let f = 0; f < faces.length; f += 3)
      fillTriangle(target, points, lit, 3 * faces[f], 3 * faces[f + 1], 3 * faces[f + 2]);
  } else {
    for (let at = 0; at < points.length; at += 3)
      fillBall(target, points, model.colors, at, Math.max(1, model.radius * scale));
  }
  context.putImageData(image, 0, 0);
}

/** The middle of the model's box, and the half height of a picture that holds it in this view. */
export function boundsOf({ vertices }, view, aspect) {
  const center = [0, 1, 2].map((axis) =>
    d3.mean(d3.extent(vertices, (value, i) => (i % 3 === axis ? value : NaN))),
  );
  const points = turned(vertices, rotation(view), center);
  let reach = 1;
  for (let i = 0; i < points.length; i += 3) {
    reach = Math.max(
      reach,
      Math.abs(points[i]) / Math.max(1, aspect),
      Math.abs(points[i + 1]) * Math.min(1, aspect),
    );
  }
  return { center, reach: 1.12 * reach + 5 };
}
