// The sortable table of the selected lipids in the current frame.

import { valueText, withUnit } from "./columns.js";
import { button, byId, element } from "./dom.js";
import { indicesOf } from "./selection.js";

const ROWS = 11;

export function mountLipidTable(state) {
  const { map } = state;
  const resid = { key: "resid", label: "Residue", digits: 0 };
  const others = [...state.columns.values()].filter((column) => column.key !== "species");
  const columns = [state.columns.get("species"), resid, ...others];
  const valuesOf = (column) => (column === resid ? map.lipids.resids : state.frame.values[column.key]);
  const className = (column) => (column.categories || column.key === "leaflet" ? "label" : "");
  const body = element("tbody");
  let [sorting, direction, page, lipids] = [null, 1, 0, []];

  function row(lipid) {
    const cells = columns.map((column) =>
      element("td", { className: className(column) }, valueText(column, valuesOf(column)[lipid])),
    );
    const onclick = () => state.set({ pinned: lipid });
    const onkeydown = (event) => event.key === "Enter" && onclick();
    return element(
      "tr",
      { className: lipid === state.pinned ? "is-pinned" : "", tabIndex: 0, onclick, onkeydown },
      ...cells,
    );
  }

  function show(wanted) {
    const last = Math.max(0, Math.ceil(lipids.length / ROWS) - 1);
    page = Math.min(wanted, last);
    const shown = lipids.slice(page * ROWS, (page + 1) * ROWS);
    body.replaceChildren(...shown.map(row));
    byId("page-label").textContent = shown.length
      ? `${page * ROWS + 1} to ${page * ROWS + shown.length} of ${lipids.length} in frame ${state.frame.number}`
      : "No lipid meets the conditions in this frame.";
    byId("page-back").disabled = page === 0;
    byId("page-on").disabled = page === last;
  }

  function sort() {
    lipids = indicesOf(state.selected);
    if (!sorting) return;
    const names = sorting.categories && d3.rank(sorting.categories);
    const keys = valuesOf(sorting).map((value) =>
      Number.isNaN(value) ? Infinity : direction * (names ? names[value] : value),
    );
    lipids.sort((a, b) => keys[a] - keys[b] || a - b);
  }

  const heads = columns.map((column, index) => {
    const choose = () => {
      [sorting, direction] = [column, sorting === column ? -direction : 1];
      heads.forEach((head) => head.removeAttribute("aria-sort"));
      heads[index].setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
      sort();
      show(0);
    };
    const text =
      { boundary: "Boundary", shell: "Shell", order: "Order", curvature: "Curvature (Å⁻¹)" }[column.key] ??
      withUnit(column);
    return element("th", { className: className(column), scope: "col" }, button(text, choose));
  });
  byId("lipids").append(element("thead", {}, element("tr", {}, ...heads)), body);
  byId("page-back").onclick = () => show(page - 1);
  byId("page-on").onclick = () => show(page + 1);
  state.watch(["index", "conditions"], sort);
  state.watch(["index", "conditions", "pinned"], () => show(page));
}
