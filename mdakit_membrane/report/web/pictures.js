// Saving files, and a view as a PNG or SVG picture.

import { button, element } from "./dom.js";
import { blankSvg, legendSvg } from "./legend.js";
import { textWidth } from "./ticks.js";

const MARGIN = 12;
const LINE = 18;
const PNG_SCALE = 3;
const LONGEST_NAME = 120;

export function download(name, blob) {
  const link = element("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

function wrapped(text, width, size, weight) {
  const lines = [];
  for (const word of text.split(" ").filter(Boolean)) {
    const longer = `${lines.at(-1)} ${word}`;
    if (lines.length && textWidth(longer, size, weight) <= width) lines[lines.length - 1] = longer;
    else lines.push(word);
  }
  return lines;
}

/** The title, the drawing, its legend and a note, one above the other. */
function compose({ title, drawing, legend = { items: [] }, note = "" }) {
  const width = Number(drawing.getAttribute("width"));
  const svg = blankSvg(0, 0);
  const paper = svg.append("rect").attr("fill", "#fff");
  let y = MARGIN;
  const write = (text, size, weight) => {
    for (const line of wrapped(text, width, size, weight)) {
      const place = svg
        .append("text")
        .attr("x", MARGIN)
        .attr("y", y + 12);
      place.attr("font-size", size).attr("font-weight", weight).text(line);
      y += LINE;
    }
  };
  write(title, 14, 600);
  for (const part of [drawing, legendSvg(legend, width)]) {
    svg
      .append(() => part)
      .attr("x", MARGIN)
      .attr("y", y + 4);
    y += 5 + Number(part.getAttribute("height"));
  }
  write(note, 11, 400);
  const size = [width + 2 * MARGIN, Math.ceil(y + MARGIN)];
  for (const each of [svg, paper]) each.attr("width", size[0]).attr("height", size[1]);
  svg.attr("viewBox", [0, 0, ...size].join(" "));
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

const slug = (text) => (text.toLowerCase().match(/[\p{L}\p{N}]+(?:\.\d+)?/gu) ?? []).join("-");
const owners = new Map();

/** A file is named after what it shows. Where two figures would share a name, the later gets a number. */
function stemOf(name, title, view) {
  const stem = slug(slug(title).includes(slug(name)) ? title : `${name} ${title}`).slice(0, LONGEST_NAME);
  const views = owners.get(stem) ?? [];
  owners.set(stem, views.includes(view) ? views : [...views, view]);
  const place = owners.get(stem).indexOf(view);
  return place ? `${stem}-${place + 1}` : stem;
}

/** Two buttons. `view()` gives a title, a fresh SVG drawing, and perhaps a legend and a note. */
export function pictureButtons(name, view) {
  const formats = { PNG: asPng, SVG: ({ text }) => new Blob([text], { type: "image/svg+xml" }) };
  return Object.entries(formats).map(([format, convert]) => {
    const save = async () => {
      const picture = view();
      download(
        `${stemOf(name, picture.title, view)}.${format.toLowerCase()}`,
        await convert(compose(picture)),
      );
    };
    return button(format, save, { "aria-label": `Save ${name} as ${format}` });
  });
}

/** A figure's heading, with the buttons that save it. */
export function figureBar(heading, name, view) {
  const buttons = element("span", { className: "together end" }, ...pictureButtons(name, view));
  return element("div", { className: "toolbar figure-bar" }, heading, buttons);
}

/** A figure that matplotlib drew. Its size is in points. */
export function pictureCard({ title, svg }) {
  const text = svg.replace(/[^\P{Cc}\t\n]/gu, "?");
  const [width, height] = text
    .match(/viewBox="0 0 (\S+) (\S+)"/)
    .slice(1)
    .map((points) => Math.round(1.2 * points));
  const view = () => {
    const drawing = new DOMParser().parseFromString(text, "image/svg+xml").documentElement;
    return { title, drawing: d3.select(drawing).attr("width", width).attr("height", height).node() };
  };
  const image = element("img", {
    src: `data:image/svg+xml,${encodeURIComponent(text)}`,
    alt: title,
    width,
    height,
  });
  const card = element(
    "div",
    { className: "card picture" },
    figureBar(element("h3", {}, title), title, view),
    image,
  );
  card.style.flexBasis = `${0.75 * width}px`;
  return card;
}
