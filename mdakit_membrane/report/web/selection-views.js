// The statistics, histogram and time series that follow the selection.

import { selectionCaption } from "./captions.js";
import { Chart, chartCard } from "./chart.js";
import { usualRange } from "./colors.js";
import { isMeasured, withUnit } from "./columns.js";
import { byId, setFacts } from "./dom.js";
import { countOf, countUntested, selectLipids, statistics } from "./selection.js";

const BINS = 30;
const SLICE = 25; // ms of work before the page gets a turn

function mountStatistics(state) {
  const total = d3.sum(state.map.lipids.reported);
  state.watch(["index", "conditions"], () => {
    const count = countOf(state.selected);
    const facts = [["Lipids", `${count} of ${total} (${((100 * count) / total).toFixed(1)} %)`]];
    const untested = state.conditions.map((condition) => [condition.title, countUntested(state, condition)]);
    const causes = [...new Map(untested)]
      .filter(([, n]) => n)
      .map(([title, n]) => `${n} with no value for ${title}`);
    if (causes.length) facts.push(["Left out", causes.join(", ")]);
    for (const { key, label, unit, digits } of [...state.columns.values()].filter(isMeasured)) {
      const own = statistics(state.frame.values[key], state.selected);
      const [mean, std] = [own.mean, own.std].map((value) => value.toFixed(digits || 2));
      const lacking = own.count < count ? ` (without ${count - own.count} that have no value)` : "";
      const text = `mean ${mean} ${unit}`.trim() + `, SD ${std}${lacking}`;
      facts.push([label, own.count ? text : count ? "no value" : "–"]);
      if (key === "area" && own.count) facts.push(["Summed area", `${own.sum.toFixed(0)} ${unit}`]);
    }
    setFacts(byId("statistics"), facts);
  });
}

/** The column that the map is colored by, or else the first that is a measurement. */
export function measuredColumn(state) {
  return [state.columns.get(state.color), ...state.columns.values()].find(isMeasured);
}

function histogramOf(state, column) {
  const values = state.frame.values[column.key];
  const [low, high] = d3.extent([...usualRange(state.map, column), ...d3.extent(values)]);
  const width = column.digits ? d3.tickStep(low, high, BINS) : 1;
  const start = column.digits ? Math.floor(low / width) * width : low - 0.5;
  const x = Float64Array.from(d3.range(Math.floor((high - start) / width) + 2), (bin) => start + bin * width);
  const counts = (flags) => {
    const y = new Float64Array(x.length);
    values.forEach(
      (value, lipid) => flags[lipid] && !Number.isNaN(value) && y[Math.floor((value - start) / width)]++,
    );
    return y;
  };
  const lacking = countOf(state.selected) - statistics(values, state.selected).count;
  const notes = [selectionCaption(state), lacking && `Left out: ${lacking} with no value`];
  const lines = [
    ...(state.conditions.length
      ? [{ name: "all", color: "#8a949f", x, y: counts(state.map.lipids.reported) }]
      : []),
    { name: "selected", color: "#0072b2", isFilled: true, x, y: counts(state.selected) },
  ];
  const title = `${column.label} in frame ${state.frame.number}`;
  return { title, xLabel: withUnit(column), yLabel: "Lipids", lines, note: notes.filter(Boolean).join(". ") };
}

function mountHistogram(state) {
  byId("histogram").hidden = !measuredColumn(state);
  if (!measuredColumn(state)) return;
  const chart = new Chart(byId("histogram"), "histogram", state, 290);
  state.watch(["index", "conditions", "color"], () => chart.show(histogramOf(state, measuredColumn(state))));
}

/** [title, axis label, the value in a frame] */
function seriesOf({ map, columns }) {
  const total = d3.sum(map.lipids.reported);
  const series = [
    ["Count", "Lipids", (frame, selected) => countOf(selected)],
    ["Share", "% of the lipids", (frame, selected) => (100 * countOf(selected)) / total],
  ];
  const column = columns.get("area") ?? columns.get("thickness");
  const of = (field) => (frame, selected) => statistics(frame.values[column.key], selected)[field];
  if (column) series.push([`Mean ${column.key}`, withUnit(column), of("mean")]);
  if (columns.has("area")) series.push(["Summed area", withUnit(column), of("sum")]);
  return series;
}

function mountSeries(state, xLabel) {
  const { map } = state;
  const series = seriesOf(state);
  const charts = series.map(([title]) => chartCard(byId("selection-series"), title, state, 160));
  let timer = null;
  function work(columns, from) {
    const deadline = performance.now() + SLICE;
    let index = from;
    for (; index < map.frames.length && performance.now() < deadline; index++) {
      const selected = selectLipids(map, map.frames[index], state.conditions);
      series.forEach(([, , value], k) => (columns[k][index] = value(map.frames[index], selected)));
    }
    const isDone = index === map.frames.length;
    byId("selection-series").setAttribute("aria-busy", !isDone);
    if (!isDone) timer = setTimeout(() => work(columns, index));
    else
      series.forEach(([title, yLabel], k) => {
        charts[k].show({
          title,
          xLabel,
          yLabel,
          isSeries: true,
          note: selectionCaption(state),
          lines: [{ name: title, x: map.clock, y: columns[k] }],
        });
      });
  }
  state.watch(["conditions"], () => {
    clearTimeout(timer);
    work(
      series.map(() => new Float64Array(map.frames.length)),
      0,
    );
  });
}

export function mountSelectionViews(state, clockLabel) {
  mountStatistics(state);
  mountHistogram(state);
  if (state.map.frames.length > 1) mountSeries(state, clockLabel);
}
