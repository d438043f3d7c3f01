import { exportButton, marketPath } from "../api.js";
import { deleteSnapshotButton, removeMarket, takeSnapshot } from "../control/commands.js";
import { button, el, panel, setOptions } from "../dom.js";
import { sentence, stamp } from "../format.js";
import { link, route } from "../route.js";
import { badge, Listing, nothing, table } from "../widgets/tables.js";
import { readSnapshots } from "./comparison.js";

const FORMATS = [
  ["xlsx", "Workbook", "Sheets laid out as desks keep them"],
  ["csv", "CSV", "One table, for other programs"],
  ["json", "JSON", "The events themselves, with the LMM"],
  ["ore", "ORE", "Market data for the Open Source Risk Engine"],
];

/** The snapshots, the exports, and the removal of the market. */
export class RecordView {
  #live;
  #list = new Listing();
  /** @type {string[]} */
  #names = [];
  #take = button("Take a snapshot", () => takeSnapshot(this.#names), { id: "take" });
  #remove = button("Remove the market", removeMarket, { id: "remove-market" });
  #state = el("select", { "aria-label": "What to export" });
  #formats = table(
    ["", "Holds"],
    FORMATS.map(([format, name, holds]) => [
      el(
        "span",
        { "data-format": format },
        exportButton(holds, () => this.#exportPath(format), name),
      ),
      holds,
    ]),
  );

  element = el(
    "div",
    { class: "view record" },
    panel("snapshots", ["Snapshots and closes", el("span", { class: "note" }), this.#take], this.#list.element),
    el(
      "div",
      { class: "column" },
      panel("exports", ["Export the cube and its curves", this.#state], this.#formats),
      panel(
        "removal",
        ["Market", el("span", { class: "note" }), this.#remove],
        nothing("A removed market keeps its snapshots and its audit trail."),
      ),
    ),
  );

  /** @param {import("../live.js").Live} live */
  constructor(live) {
    this.#live = live;
  }

  detail() {
    return "";
  }

  press() {
    return false;
  }

  draw() {
    const { value, failure } = readSnapshots();
    const present = Boolean(this.#live.update?.market);
    this.#take.hidden = !present;
    this.#remove.hidden = !present;
    this.#names = value?.map(({ name }) => name) ?? [];
    // A choice that has gone stays, so that the present is never exported in its place unnoticed.
    setOptions(
      this.#state,
      [...new Set(["", ...this.#names, this.#state.value])],
      this.#state.value,
      (name) => name || "as it stands now",
    );
    this.#list.show([value, failure, route().market], () =>
      value ? snapshotTable(value) : nothing(failure ? sentence(failure) : "Loading…"),
    );
  }

  /** @param {string} format */
  #exportPath(format) {
    const snapshot = this.#state.value;
    return `${marketPath("cube")}?${new URLSearchParams(snapshot ? { format, snapshot } : { format })}`;
  }
}

/** @param {SnapshotInfo[]} snapshots */
function snapshotTable(snapshots) {
  if (snapshots.length === 0) return nothing("There is no snapshot yet. One is taken at each close.");
  const rows = snapshots.map(({ name, time, nodes, automatic, user, reason, incomplete }) => [
    el("b", { class: "name", title: name }, name),
    stamp(time),
    String(nodes),
    el(
      "span",
      {},
      incomplete && badge("warning", "incomplete"),
      " ",
      automatic ? "the close" : user,
      reason && el("q", {}, reason),
    ),
    el(
      "span",
      { class: "actions" },
      link(el("a", {}, "Compare"), { view: "", map: "change", since: name }),
      deleteSnapshotButton(name),
    ),
  ]);
  return table(["Name", "Market time", ">Nodes", "*By", ""], rows);
}
