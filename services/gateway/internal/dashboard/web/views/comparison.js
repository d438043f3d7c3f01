import { marketPath } from "../api.js";
import { button, el, setOptions, setText } from "../dom.js";
import { label, SECOND, shortStamp } from "../format.js";
import { Resource } from "../resource.js";
import { go, route } from "../route.js";

/** The strikes at which a snapshot's smile is asked for. */
const POINTS = 41;

/** @type {Resource<SnapshotInfo[]>} */
const snapshots = new Resource(10 * SECOND);

/** @returns {{value?: SnapshotInfo[], failure?: string}} The market's snapshots, newest first. */
export const readSnapshots = () => (route().market ? snapshots.read(marketPath("snapshots")) : { value: [] });

/** What changes are measured from: the day before, a snapshot, or a moment that the user has marked. */
export class Comparison {
  #live;
  #choice = el("select", { id: "since", "aria-label": "Compare with" });
  #rebase = button("", () => this.toggleMark(), { title: "Key b" });
  #note = el("span", { class: "note" });
  element = el(
    "div",
    { class: "comparison" },
    el("label", { class: "pair" }, "Compare with", this.#choice),
    this.#rebase,
    this.#note,
  );

  /** @type {{market: string, bases: Map<string, Base>} | undefined} */
  #mark;
  /** @type {Resource<Smile[]>} */
  #smiles = new Resource(Infinity);
  /** @type {Resource<{results: Partial<VolAnswer>[]}>} */
  #curve = new Resource(Infinity);
  /** @type {Map<string, Base> | undefined} those of the snapshot or the mark, if there is one */
  #bases;
  /** When the chosen snapshot was taken, which tells it from a later one of its name. */
  #version = "";

  /** @param {import("../live.js").Live} live */
  constructor(live) {
    this.#live = live;
    this.#choice.addEventListener("change", () => {
      this.#mark = undefined;
      go({ since: this.#choice.value });
    });
  }

  toggleMark() {
    const time = this.#live.update?.clock;
    if (!time) return;
    const bases = new Map([...this.#live.cells].map(([node, { atm }]) => [node, { atm, time }]));
    this.#mark = this.#mark ? undefined : { market: route().market, bases };
    go({ map: "change", since: "" });
  }

  /**
   * It comes before any use of the bases.
   * @param {boolean} shown Whether the map is of changes.
   */
  draw(shown) {
    const { market, since } = route();
    if (this.#mark?.market !== market || since) this.#mark = undefined;
    this.element.hidden = (!shown && !since) || this.#live.cells.size === 0;
    this.#bases = this.#mark?.bases;
    if (this.element.hidden) return;

    const listed = readSnapshots().value ?? [];
    this.#version = listed.find(({ name }) => name === since)?.taken ?? "";
    setOptions(
      this.#choice,
      [...new Set(["", ...listed.map(({ name }) => name), since])],
      since,
      (name) => name || "the day's start",
    );
    setText(this.#rebase, this.#mark ? "Clear the mark" : "Measure from now");
    if (!since) return setText(this.#note, this.#describeBases());
    const { value, failure } = this.#smiles.read(this.pathOf("smiles"), { version: this.#version });
    this.#bases = new Map(value?.map((smile) => [label(smile), smile]));
    setText(this.#note, value ? this.#describeBases() : (failure ?? "Loading…"));
  }

  /**
   * @param {Cell} cell
   * @returns {Base | undefined} Nothing if the node was not there then.
   */
  baseOf(cell) {
    return this.#bases ? this.#bases.get(label(cell)) : cell.base;
  }

  /** @param {string} name A route of the market's, to be asked of the snapshot. */
  pathOf(name) {
    return `${marketPath(name)}?snapshot=${encodeURIComponent(route().since)}`;
  }

  /**
   * The snapshot's smile of a node, against the offset from its own forward.
   * @param {NodeDetail} detail
   * @returns {{name: string, offsets: number[], vols: (number | null)[]} | undefined}
   */
  smileOf({ smile, offsets }) {
    const { since } = route();
    if (!since || !this.#bases?.has(label(smile))) return undefined;
    const [low, high] = [offsets[0], offsets[offsets.length - 1]];
    const queries = Array.from({ length: POINTS }, (_, i) => ({
      expiry: smile.expiry,
      tenor: smile.tenor,
      offset: low + ((high - low) * i) / (POINTS - 1),
    }));
    const { value } = this.#curve.read(this.pathOf("vol"), { body: { queries }, version: this.#version });
    return (
      value && {
        name: since,
        offsets: queries.map(({ offset }) => offset),
        vols: value.results.map((result) => result.normal_vol ?? null),
      }
    );
  }

  #describeBases() {
    const times = [...this.#live.cells.values()]
      .flatMap((cell) => this.baseOf(cell)?.time ?? [])
      .sort((a, b) => Date.parse(a) - Date.parse(b));
    if (times.length === 0) return "None of these nodes was there then";
    const [first, last] = [times[0], times[times.length - 1]].map((time) => shortStamp(time, this.#live.update?.clock));
    return first === last ? `Since ${first} UTC` : `Since each node's smile between ${first} and ${last} UTC`;
  }
}
