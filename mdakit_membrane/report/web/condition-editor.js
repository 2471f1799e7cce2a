// The controls that build a selection.

import { boxText } from "./captions.js";
import { categoriesOf, isMeasured, withUnit } from "./columns.js";
import { usualRange } from "./colors.js";
import { button, byId, element, setOptions } from "./dom.js";

/** [title, what makes a new condition] */
function offers(state) {
  const found = [];
  for (const column of state.columns.values()) {
    const { key } = column;
    if (key === "leaflet" || column.categories) {
      const usual = key === "leaflet" || column.isFlag ? 1 : 0;
      const chosen = () => new Set([key === "membrane" ? state.membrane : usual]);
      found.push([column.label, () => ({ kind: "among", key, chosen: chosen() })]);
    } else if (isMeasured(column) && key !== "neighbors") {
      const [low, high] = usualRange(state.map, column);
      found.push([withUnit(column), () => ({ kind: "range", key, low, high })]);
    }
  }
  return [...found, ["Neighbors", () => ({ kind: "neighbors", key: "", low: 1, high: null })]];
}

function rangeInputs(range, changed, prefix = "") {
  return [
    ["low", `${prefix}from`],
    ["high", "to"],
  ].map(([end, text]) => {
    const oninput = ({ target }) => changed((range[end] = target.value === "" ? null : target.valueAsNumber));
    const input = element("input", {
      type: "number",
      step: "any",
      placeholder: "any",
      value: range[end] ?? "",
      oninput,
    });
    return element("label", {}, text, input);
  });
}

function checkbox(text, checked, onchange) {
  const input = element("input", { type: "checkbox", checked, onchange: () => onchange(input.checked) });
  return element("label", {}, input, text);
}

function menu(label, pairs, chosen, onchange) {
  const select = element("select", { "aria-label": label, onchange: () => onchange(select.value) });
  return setOptions(select, pairs, chosen);
}

const FIELDS = {
  among(state, { key, chosen }, changed) {
    return categoriesOf(state.columns.get(key)).map(([code, name]) =>
      checkbox(name, chosen.has(code), (isOn) => changed(isOn ? chosen.add(code) : chosen.delete(code))),
    );
  },
  range: (state, condition, changed) => rangeInputs(condition, changed),
  neighbors(state, condition, changed) {
    const kinds = ["species", "phase"].flatMap((key) =>
      (state.columns.get(key)?.categories ?? []).map((name, category) => [`${key} ${category}`, name]),
    );
    const choose = (value) => {
      const [key, category] = value.split(" ");
      changed(Object.assign(condition, { key, category: Number(category) }));
    };
    const chosen = condition.key && `${condition.key} ${condition.category}`;
    return [
      menu("Kind of neighbor", [["", "any kind"], ...kinds], chosen, choose),
      ...rangeInputs(condition, changed),
    ];
  },
  region(state, condition, changed) {
    const { names } = state.columns.get("leaflet");
    const sides = [[0, "both leaflets"], ...[1, -1].map((side) => [side, `${names[side]} leaflet`])];
    const remove = (box) => {
      condition.boxes = condition.boxes.filter((each) => each !== box);
      state.set({ conditions: [...state.conditions] });
    };
    return condition.boxes.flatMap((box) => [
      menu("Leaflets of the region", sides, box.side, (side) => changed((box.side = Number(side)))),
      element("span", {}, boxText(box)),
      condition.boxes.length > 1
        ? button("×", () => remove(box), { "aria-label": "Remove this part of the region" })
        : "",
    ]);
  },
};

function row(state, condition, index) {
  const changed = () => state.set({ conditions: state.conditions });
  const remove = () => state.set({ conditions: state.conditions.filter((each) => each !== condition) });
  const joins = [
    ["and", "and"],
    ["or", "or"],
  ];
  const head = [
    ...(index ? [menu("Join with", joins, condition.join, (join) => changed((condition.join = join)))] : []),
    checkbox("not", condition.not, (isOn) => changed((condition.not = isOn))),
    element("h3", {}, condition.title),
    button("×", remove, { className: "end", "aria-label": `Remove the condition on ${condition.title}` }),
  ];
  const lines = [head, FIELDS[condition.kind](state, condition, changed)];
  return element("li", {}, ...lines.map((line) => element("div", { className: "toolbar" }, ...line)));
}

function addCondition(state, title, fields) {
  state.set({ conditions: [...state.conditions, { title, join: "and", not: false, ...fields }] });
}

/** A further box widens the region, and so leaves the other conditions in force. */
export function addToRegion(state, box) {
  const region = state.conditions.findLast(({ kind }) => kind === "region");
  if (!region) return addCondition(state, "Region", { kind: "region", boxes: [box] });
  region.boxes.push(box);
  return state.set({ conditions: [...state.conditions] });
}

export function mountConditionEditor(state) {
  const [adder, choices] = [byId("add-condition"), offers(state)];
  setOptions(adder, [["", "Add a condition…"], ...choices.map(([title], index) => [index, title])]);
  adder.onchange = () => {
    const [title, make] = choices[adder.value];
    adder.value = "";
    addCondition(state, title, make());
  };
  byId("clear-selection").onclick = () => state.set({ conditions: [] });
  let shown = null;
  state.watch(["conditions"], () => {
    if (shown === state.conditions) return; // an edit in place, which must keep the focus
    shown = state.conditions;
    byId("conditions").replaceChildren(...shown.map((condition, index) => row(state, condition, index)));
    byId("clear-selection").disabled = !shown.length;
  });
}
