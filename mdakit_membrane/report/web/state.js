// What the reader has chosen. Views draw from it, and controls change it.

import { columnsOf } from "./columns.js";
import { selectLipids } from "./selection.js";

export class State {
  constructor(map) {
    this.map = map;
    this.columns = columnsOf(map);
    const sizes = map.frames.map((frame) => d3.sum(frame.sheets, (sheet) => sheet.nPoints));
    const most = d3.max(sizes);
    this.index = sizes.findIndex((size) => size >= 0.8 * most); // past any assembly
    this.color =
      this.columns.has("phase") && !this.columns.has("area") ? "phase" : this.columns.keys().next().value;
    this.ranges = {};
    this.proteinColors = map.proteinStyles.map(({ color }) => color);
    this.membrane = this.frame.sheets[0].membrane;
    this.conditions = [];
    this.pinned = null;
    this.listeners = [];
    this.selected = selectLipids(map, this.frame, []);
  }

  get frame() {
    return this.map.frames[this.index];
  }

  /** The shown membrane's leaflet with this code, if the frame has it. */
  sheet(side) {
    return this.frame.sheets.find((sheet) => sheet.membrane === this.membrane && sheet.side === side);
  }

  /** Call back now, and whenever one of the fields changes. */
  watch(fields, callback) {
    this.listeners.push({ fields, callback });
    callback();
  }

  set(changes) {
    Object.assign(this, changes);
    if ("index" in changes || "conditions" in changes) {
      this.selected = selectLipids(this.map, this.frame, this.conditions);
    }
    for (const { fields, callback } of this.listeners) {
      if (fields.some((field) => field in changes)) callback();
    }
  }
}
