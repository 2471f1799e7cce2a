// Legends as SVG, for the page and for exported pictures alike.

import { textWidth, ticksAcross } from "./ticks.js";

const LINE = 20;
const RAMP = 240;

export const DASHES = { upper: null, lower: "5 3", none: "1.5 3" };

export function blankSvg(width, height) {
  return d3
    .create("svg")
    .attr("width", width)
    .attr("height", height)
    .attr("font-family", "sans-serif")
    .attr("font-size", 12)
    .attr("fill", "#1d2630");
}

/** Gives its width. */
function drawRamp(svg, { label, colors, low, high }) {
  const ticks = ticksAcross([low, high], RAMP);
  const left = Math.max(14, ticks.width / 2 + 2);
  const x = d3.scaleLinear([low, high], [left, left + RAMP]);
  svg.append("text").attr("x", left).attr("y", 13).text(label);
  svg
    .append("g")
    .attr("shape-rendering", "crispEdges")
    .selectAll()
    .data(colors)
    .join("rect")
    .attr("x", (_, index) => left + (index * RAMP) / colors.length)
    .attr("y", 19)
    .attr("width", RAMP / colors.length)
    .attr("height", 10)
    .attr("fill", (color) => color);
  const axis = d3
    .axisBottom(x)
    .tickValues(ticks.values)
    .tickFormat(ticks.format)
    .tickSize(3)
    .tickSizeOuter(0);
  svg
    .append("g")
    .attr("transform", "translate(0,29)")
    .call(axis)
    .attr("font-size", 11)
    .select(".domain")
    .remove();
  return Math.max(2 * left + RAMP, left + textWidth(label, 12));
}

function drawItem(group, { name, color, leaflet, outline, symbol, size = 50 }) {
  if (leaflet) {
    group
      .append("path")
      .attr("d", "M0,10h18")
      .attr("stroke", color)
      .attr("stroke-width", symbol ? 1 : 2)
      .attr("stroke-dasharray", DASHES[leaflet]);
  }
  if (symbol) {
    group
      .append("path")
      .attr("d", d3.symbol(symbol, size)())
      .attr("transform", "translate(9,10)")
      .attr("stroke", outline)
      .attr("fill", color);
  } else if (!leaflet) {
    group
      .append("rect")
      .attr("x", 6)
      .attr("y", 4)
      .attr("width", 12)
      .attr("height", 12)
      .attr("rx", 2)
      .attr("stroke", outline)
      .attr("fill", color);
  }
  group.append("text").attr("x", 23).attr("y", 14).text(name);
}

/** An optional ramp, then swatches that flow over the width. An item may be a leaflet's line, or a symbol. */
export function legendSvg({ ramp, items }, width) {
  const svg = blankSvg(width, 0);
  let [x, y, bottom] = ramp ? [drawRamp(svg, ramp) + 12, 14, 48] : [0, 0, 0];
  for (const item of items) {
    const size = textWidth(item.name, 12) + 34;
    if (x && x + size > width) [x, y] = [0, bottom];
    drawItem(svg.append("g").attr("transform", `translate(${x},${y})`), item);
    [x, bottom] = [x + size, Math.max(bottom, y + LINE)];
  }
  return svg.attr("height", bottom).node();
}

/** Draw a legend into a holder, unless it is there already. */
export function showLegend(holder, legend) {
  const key = JSON.stringify([legend, holder.clientWidth]);
  if (holder.legendKey !== key) holder.replaceChildren(legendSvg(legend, holder.clientWidth));
  holder.legendKey = key;
}
