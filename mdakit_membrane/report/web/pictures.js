// Saving files, and a view as a PNG or SVG picture.

import { button, element } from "./dom.js";
import { blankSvg, legendSvg } from "./legend.js";

const MARGIN = 12;
const PNG_SCALE = 3;

export function download(name, blob) {
  const link = element("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

/** The title, the drawing and its legend, one above the other. */
function compose({ title, drawing, legend }) {
  const [width, height] = ["width", "height"].map((side) => Number(drawing.getAttribute(side)));
  const key = legendSvg(legend, width);
  const size = [width + 2 * MARGIN, height + Number(key.getAttribute("height")) + 28 + 2 * MARGIN];
  const svg = blankSvg(...size).attr("viewBox", [0, 0, ...size].join(" "));
  svg.append("rect").attr("width", size[0]).attr("height", size[1]).attr("fill", "#fff");
  svg
    .append("text")
    .attr("x", MARGIN)
    .attr("y", MARGIN + 12)
    .attr("font-size", 14)
    .attr("font-weight", 600)
    .text(title);
  svg
    .append(() => drawing)
    .attr("x", MARGIN)
    .attr("y", MARGIN + 22);
  svg
    .append(() => key)
    .attr("x", MARGIN)
    .attr("y", MARGIN + 28 + height);
  const text = new XMLSerializer().serializeToString(svg.node());
  return { size, text: text.replace(/[^\P{Cc}\t\n]/gu, "?") };
}

async function asPng({ size: [width, height], text }) {
  const image = new Image();
  image.src = `data:image/svg+xml,${encodeURIComponent(text)}`;
  await image.decode();
  const canvas = element("canvas", { width: PNG_SCALE * width, height: PNG_SCALE * height });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  return new Promise((resolve) => canvas.toBlob(resolve));
}

/** Two buttons. `view()` gives a title, a fresh SVG drawing and a legend. */
export function pictureButtons(name, view) {
  const formats = { PNG: asPng, SVG: ({ text }) => new Blob([text], { type: "image/svg+xml" }) };
  const stem = name
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, "-")
    .replace(/-$/, "");
  return Object.entries(formats).map(([format, convert]) => {
    const save = async () => download(`${stem}.${format.toLowerCase()}`, await convert(compose(view())));
    return button(format, save, { "aria-label": `Save ${name} as ${format}` });
  });
}
