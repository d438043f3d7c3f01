import { el, fill, setText } from "../dom.js";
import { fixed, words } from "../format.js";
import { heat } from "../theme.js";
import { extent } from "./axis.js";
import { colourKey } from "./heatmap.js";

/** A correlation block as a picture. The caption reads out the entry under the pointer. */
export class MatrixPicture {
  #title = el("h3");
  #where = el("span", { class: "where" });
  #canvas = el("canvas", { role: "img" });
  #down = el("div", { class: "down" });
  #across = el("div", { class: "across" });
  #key = el("footer");
  /** @type {Matrix | undefined} */
  #matrix;
  /** @type {[number, number] | undefined} the pointer's place, as shares of the height and width */
  #pointed;

  element = el(
    "figure",
    { class: "matrix" },
    el("figcaption", {}, this.#title, this.#where),
    el("div", { class: "picture" }, this.#down, this.#canvas, this.#across),
    this.#key,
  );

  constructor() {
    this.#canvas.addEventListener("pointermove", (event) => {
      this.#pointed = [event.offsetY / this.#canvas.clientHeight, event.offsetX / this.#canvas.clientWidth];
      this.#readOut();
    });
    this.#canvas.addEventListener("pointerleave", () => {
      this.#pointed = undefined;
      this.#readOut();
    });
  }

  /** @param {Matrix} matrix */
  draw(matrix) {
    this.#matrix = matrix;
    const { resets, values } = matrix;
    const [low, high] = extent(values.flat()) ?? [0, 0];
    const bothSigns = low < 0 || high < 1;
    // A block with a unit diagonal is coloured over its own range, and the cross block around zero.
    const most = Math.max(0.1, Math.ceil(10 * Math.max(-low, high)) / 10);
    const least = Math.min(0.9, Math.floor(10 * low) / 10);
    const level = (/** @type {number} */ value) => (bothSigns ? value / most : (least - value) / (1 - least));

    this.#canvas.width = this.#canvas.height = resets.length;
    const pen = /** @type {CanvasRenderingContext2D} */ (this.#canvas.getContext("2d"));
    values.forEach((row, i) =>
      row.forEach((value, j) => {
        pen.fillStyle = heat(level(value), "vivid");
        pen.fillRect(j, i, 1, 1);
      }),
    );
    const ends = [0, (resets.length - 1) >> 1, resets.length - 1].map((i) => `${Number(resets[i].toFixed(1))}Y`);
    for (const axis of [this.#down, this.#across]) fill(axis, ...ends.map((text) => el("span", {}, text)));
    const key = bothSigns
      ? colourKey(fixed(-most, 1), fixed(most, 1), -1, 1, "vivid")
      : colourKey(fixed(least, 1), "1", 0, -1, "vivid");
    fill(this.#key, el("span", { class: "note" }, words(matrix.form)), key);
    setText(this.#title, matrix.title);
    this.#canvas.ariaLabel = `${matrix.title}, from ${fixed(low, 2)} to ${fixed(high, 2)}`;
    this.#readOut();
  }

  #readOut() {
    if (!this.#pointed || !this.#matrix) return setText(this.#where, "by reset");
    const { resets, values } = this.#matrix;
    const [i, j] = this.#pointed.map((share) =>
      Math.max(0, Math.min(resets.length - 1, Math.floor(share * resets.length))),
    );
    setText(this.#where, `${fixed(resets[i], 1)}Y, ${fixed(resets[j], 1)}Y: ${fixed(values[i][j], 2)}`);
  }
}
