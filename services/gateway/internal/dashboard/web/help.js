import { button, el } from "./dom.js";
import { table } from "./widgets/tables.js";

const KEYS = [
  ["1 2 3 4", "Cube, LMM, history, alerts and feed"],
  ["← ↑ ↓ →", "Move to the next node"],
  ["Enter", "Open the node: its history from the cube, its smile from the LMM"],
  ["[ ]", "Change what the heat map shows, or the range of the history"],
  ["q", "The node's quotes as a table, or its errors and density"],
  ["b", "Measure the change from now, or again from the close"],
  ["Esc", "Undo the zoom of the history"],
  ["m", "Next market"],
  ["t", "Light or dark"],
  ["?", "This page"],
];

const MARKS = [
  ["ok", "Fitted to its own strikes"],
  ["borrowed", "Its own ATM, with the shape of its neighbours"],
  ["degraded", "Fitted, but poorly, at a bound or with outliers"],
  ["held", "No usable fit: the last good parameters"],
  ["alerted", "Named by an open alert, other than one about most of the market"],
];

/** The list of keys and marks. */
export class Help {
  element = el(
    "dialog",
    { "aria-label": "Keys and marks" },
    table(["Key", "Does"], KEYS.map(([keys, does]) => [el("span", {}, ...keys.split(" ").map((key) => el("kbd", {}, key))), does])),
    table(["Cell", "Means"], MARKS.map(([style, means]) => [el("span", { class: `sample ${style}` }, "91.2"), means])),
    el("p", {}, "Vols are normal vols in basis points a year. Times are market times in UTC."),
    button("Close", () => this.element.close()),
  );

  open() {
    this.element.showModal();
  }
}
