import { button, el } from "./dom.js";
import { LOOKS } from "./marks.js";
import { table } from "./widgets/tables.js";

const KEYS = [
  ["1 … 8", "Cube, LMM, History, Alerts, Desk, Record, Caps and CMS"],
  ["← ↑ ↓ →", "Move to the next node"],
  ["Enter", "Open the node: its history from the cube, its smile from the LMM"],
  ["[ ]", "Change what the heat map shows, or the range of the history"],
  ["q", "The node's quotes as a table, or its errors and density"],
  ["v", "Price an option"],
  ["p", "Pin the node"],
  ["b", "Measure the change from now, or again from the close"],
  ["Esc", "Undo the zoom of the history"],
  ["m", "Next market"],
  ["t", "Light or dark"],
  ["?", "This page"],
];

/** The list of keys and marks. */
export class Help {
  element = el(
    "dialog",
    { class: "help", "aria-label": "Keys and marks" },
    el(
      "div",
      { class: "sides" },
      table(
        ["Key", "Does"],
        KEYS.map(([keys, does]) => [
          el("span", {}, ...keys.split(" ").map((key) => (key === "…" ? "… " : el("kbd", {}, key)))),
          does,
        ]),
      ),
      table(
        ["Cell", "Means"],
        Object.entries(LOOKS).map(([style, means]) => [el("span", { class: `sample ${style}` }, style), means]),
      ),
    ),
    el("p", {}, "Vols are normal vols in basis points a year. Times are in UTC."),
    button("Close", () => this.element.close()),
  );

  open() {
    this.element.showModal();
  }
}
