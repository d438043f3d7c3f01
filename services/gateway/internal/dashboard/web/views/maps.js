// What the cube's heat map can show.

import { BP, DAY, fixed, MINUTE, signed, span } from "../format.js";
import { ageOf } from "../marks.js";
import { extent, roundUp } from "../widgets/axis.js";

/**
 * @typedef {object} Scale
 * @property {(value: number) => number} level
 * @property {[string, string, number, number]} [key] The arguments of colourKey.
 *
 * @typedef {object} CubeMap
 * @property {string} name
 * @property {string} button
 * @property {string} title
 * @property {(cell: Cell, base: Base | undefined, clock: number) => number} value
 * @property {(value: number, cell: Cell) => string} text
 * @property {(values: number[]) => Scale} scale
 */

/**
 * The range of all but the most extreme fiftieth at each end, so that one bad node does not wash
 * out the rest.
 * @param {number[]} values
 */
function bulk(values) {
  const sorted = values.filter(Number.isFinite).sort((a, b) => a - b);
  const cut = Math.floor(sorted.length / 50);
  return extent(sorted.slice(cut, sorted.length - cut)) ?? [0, 0];
}

/**
 * From plain at the lowest to cool at the highest.
 * @param {number} digits
 * @returns {(values: number[]) => Scale}
 */
export const rising = (digits) => (values) => {
  const [low, high] = bulk(values);
  return {
    level: (value) => -Math.max(0, value - low) / (high - low || 1),
    key: [fixed(low, digits), fixed(high, digits), 0, -1],
  };
};

/** A value is off the scale if it lies outside the bulk by this share of the bulk's range. */
const OFF_SCALE = 0.75;

/**
 * As rising, but warm where a value is off the scale, which would otherwise look like the highest or the lowest.
 * @param {number[]} values
 * @returns {Scale}
 */
function risingUnlessOdd(values) {
  const [low, high] = bulk(values);
  const margin = OFF_SCALE * (high - low);
  const scale = rising(0)(values);
  return { ...scale, level: (value) => (value < low - margin || value > high + margin ? 1 : scale.level(value)) };
}

/**
 * @param {number[]} values
 * @param {number} least Noise below this never gets a full colour.
 */
const reach = (values, least) => roundUp(Math.max(least, ...bulk(values).map(Math.abs)));

/**
 * Cool below zero and warm above.
 * @param {number} least
 * @returns {(values: number[]) => Scale}
 */
export const aroundZero = (least) => (values) => {
  const most = reach(values, least);
  return { level: (value) => value / most, key: [`−${most}`, `+${most}`, -1, 1] };
};

/**
 * From plain at zero to warm.
 * @param {number} least
 * @returns {(values: number[]) => Scale}
 */
export const fromZero = (least) => (values) => {
  const most = reach(values, least);
  return { level: (value) => value / most, key: ["0", String(most), 0, 1] };
};

/** @type {Record<Status, number>} */
const STATUS_LEVELS = { ok: -0.45, borrowed: 0, degraded: 0.55, held: 1 };
/** @type {Record<Status, string>} */
const STATUS_TEXTS = { ok: "ok", borrowed: "borr", degraded: "degr", held: "held" };

/** @type {CubeMap[]} The first is the default. */
export const MAPS = [
  {
    name: "",
    button: "ATM",
    title: "ATM normal vol, bp",
    value: (c) => c.atm * BP,
    text: (v) => fixed(v, 1),
    scale: risingUnlessOdd,
  },
  {
    name: "change",
    button: "Change",
    title: "Change in ATM, bp",
    value: (c, base) => (c.atm - (base?.atm ?? NaN)) * BP,
    text: (v) => signed(v, 1),
    scale: aroundZero(2),
  },
  {
    name: "straddle",
    button: "Straddle",
    title: "Forward straddle premium, bp",
    value: (c) => (c.straddle?.forward ?? NaN) * BP,
    text: (v) => fixed(v, v < 100 ? 1 : 0),
    scale: rising(0),
  },
  {
    name: "bar",
    button: "±",
    title: "Error bar of the ATM, bp",
    value: (c) => (c.mark?.error ?? NaN) * BP,
    text: (v) => fixed(v, v < 1 ? 2 : 1),
    scale: fromZero(2),
  },
  {
    name: "age",
    button: "Age",
    title: "Age of the quote behind the ATM",
    value: (c, _, clock) => ageOf(c, clock),
    text: (v) => span(v).replace(" min", "m").replace(" ", ""),
    scale: () => ({
      level: (value) => Math.log1p(Math.max(0, value) / MINUTE) / Math.log1p(DAY / MINUTE),
      key: ["0", "1 d", 0, 1],
    }),
  },
  { name: "rho", button: "Rho", title: "Rho", value: (c) => c.rho, text: (v) => fixed(v, 2), scale: aroundZero(0.2) },
  { name: "nu", button: "Nu", title: "Nu", value: (c) => c.nu, text: (v) => fixed(v, 2), scale: rising(2) },
  {
    name: "error",
    button: "Fit",
    title: "RMS fit error, bp",
    // A smile through a single quote has no error to speak of.
    value: (c) => (c.quotes > 1 ? c.rms * BP : NaN),
    text: (v) => fixed(v, 2),
    scale: fromZero(2),
  },
  {
    name: "status",
    button: "Status",
    title: "Status of the fit",
    value: (c) => STATUS_LEVELS[c.status],
    text: (_, c) => STATUS_TEXTS[c.status] ?? c.status,
    scale: () => ({ level: (value) => value }),
  },
  {
    name: "forward",
    button: "Fwd",
    title: "Forward, %",
    value: (c) => c.forward * 100,
    text: (v) => fixed(v, 2),
    scale: rising(2),
  },
];
