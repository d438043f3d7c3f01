import { marketPath } from "../api.js";
import { muteButton, suspectButtons, suspectName, unpinButton } from "../control/commands.js";
import { describePin } from "../control/pin.js";
import { el, panel, refill, setText } from "../dom.js";
import { BP, fixed, label, SECOND, sentence, shortStamp, signed, sourceName, span, words } from "../format.js";
import { Resource } from "../resource.js";
import { route } from "../route.js";
import { badge, Listing, nodeLink, nothing, table } from "../widgets/tables.js";
import { nodeOf } from "./trades.js";

const AUDITS = 200;

/** What stands between the ticks and the marks, with the controls and the record of their use. */
export class DeskView {
  #live;
  #suspects = new Listing();
  #trades = new Listing();
  #sources = new Listing();
  #pins = new Listing();
  #audit = new Listing();
  #curve = el("span", { class: "note" });
  /** @type {Resource<Audit[]>} */
  #trail = new Resource(5 * SECOND);

  element = el(
    "div",
    { class: "view desk" },
    el(
      "div",
      { class: "column" },
      panel(
        "suspects snug",
        ["Held back", el("span", { class: "note" }, "until the market or the desk confirms them")],
        this.#suspects.element,
      ),
      panel("pins snug", ["Pins"], this.#pins.element),
      panel(
        "audit",
        ["Audit trail", el("span", { class: "note" }, `the last ${AUDITS} commands, by the wall clock`)],
        this.#audit.element,
      ),
    ),
    el(
      "div",
      { class: "column" },
      panel("sources snug", ["Sources", this.#curve], this.#sources.element),
      panel("trades", ["Recent trades", el("span", { class: "note" }, "in bp")], this.#trades.element),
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
    const { screen, update, cells } = this.#live;
    const clock = update?.clock;
    const notes = (update?.curve_notes ?? []).map((note) => nothing(`Curve: ${note}`));
    refill(this.#sources.element, sourceTable(screen.sources, clock), ...notes);
    setText(
      this.#curve,
      screen.curve_time
        ? `last curve tick ${shortStamp(screen.curve_time, clock)}${screen.curve_stale ? ", stale" : ""}`
        : "",
    );
    this.#suspects.show([screen], () => suspectTable(screen.suspects, cells, clock));
    this.#pins.show([screen], () => pinTable(screen.pins, update?.now));
    this.#trades.show([screen], () => tradeTable(screen.trades, cells, clock));
    const { value, failure } = route().market
      ? this.#trail.read(`${marketPath("audit")}?limit=${AUDITS}`)
      : { value: [] };
    this.#audit.show([value, failure], () =>
      value ? auditTable(value, update?.now) : nothing(failure ? sentence(failure) : "Loading…"),
    );
  }
}

/** @param {string | undefined} name */
const nameCell = (name) => el("span", { class: "name", title: name }, sourceName(name));

/**
 * @param {Suspect[]} suspects
 * @param {Map<string, Cell>} cells
 * @param {string | undefined} clock
 */
function suspectTable(suspects, cells, clock) {
  if (suspects.length === 0) return nothing("Nothing is held back.");
  const rows = suspects
    .toSorted((a, b) => Date.parse(b.since) - Date.parse(a.since))
    .map((suspect) => {
      const { since, state } = suspect;
      const node = nodeOf(suspect, cells);
      return [
        shortStamp(since, clock),
        node ? nodeLink(node, suspectName(suspect)) : suspectName(suspect),
        badge(state === "unconfirmed" ? state : "suspect", state === "held" ? "held back" : state),
        sentence(suspect.reason),
        suspectButtons(suspect),
      ];
    });
  return table(["Since", "Where", "State", "*Why", ""], rows);
}

/**
 * @param {Source[]} sources
 * @param {string | undefined} clock
 */
function sourceTable(sources, clock) {
  if (sources.length === 0) return nothing("No source has been heard.");
  const rows = sources.map((source) => [
    nameCell(source.name),
    source.muted ? badge("warning", "muted") : source.dead ? badge("stale", "dead") : badge("ok", "counted"),
    String(source.nodes),
    source.time && clock ? `${span(Date.parse(clock) - Date.parse(source.time))} ago` : "never",
    muteButton(source),
  ]);
  return table(["Source", "*State", ">Nodes", ">Last tick", ""], rows);
}

/**
 * @param {Pin[]} pins
 * @param {string | undefined} now
 */
function pinTable(pins, now) {
  if (pins.length === 0) return nothing("No node is pinned. To pin one, choose it in the cube and press Pin.");
  const rows = pins.map((pin) => [
    shortStamp(pin.since, now),
    nodeLink(label(pin)),
    nameCell(pin.user),
    el("span", {}, describePin(pin, now), pin.reason && el("q", {}, pin.reason)),
    unpinButton(pin),
  ]);
  return table(["Since", "Node", "By", "*Held at", ""], rows);
}

/**
 * @param {Trade[]} trades
 * @param {Map<string, Cell>} cells
 * @param {string | undefined} clock
 */
function tradeTable(trades, cells, clock) {
  if (trades.length === 0) return nothing("No trade has been reported.");
  const rows = trades
    .toReversed()
    .map((trade) => [
      shortStamp(trade.time, clock),
      nodeLink(nodeOf(trade, cells), label(trade)),
      signed(trade.offset * BP, 0),
      fixed(trade.vol * BP, 1),
      fixed(trade.atm * BP, 1),
      el(
        "span",
        { class: "actions" },
        !trade.used && badge("suspect", "not used"),
        trade.source && nameCell(trade.source),
      ),
    ]);
  return table(["Time", "Swaption", ">Offset", ">Vol", ">As ATM", "Source"], rows);
}

/**
 * @param {Audit[]} audits
 * @param {string | undefined} now
 */
function auditTable(audits, now) {
  if (audits.length === 0) return nothing("No command has been given.");
  const rows = audits.map(({ time, command, summary, refusal }) => [
    shortStamp(time, now),
    nameCell(command.user),
    refusal ? badge("critical", `${words(command.action)} refused`) : badge("", words(command.action)),
    el("span", {}, sentence(refusal?.error ?? summary ?? ""), command.reason && el("q", {}, command.reason)),
  ]);
  return table(["Time", "By", "Command", "Outcome and reason"], rows);
}
