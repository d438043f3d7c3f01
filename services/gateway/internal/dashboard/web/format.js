export const BP = 1e4;
export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const AUTHORS = /\b(antonov|coffey|hagan|lesniewski|lutz|mercurio|morini|obloj|rebonato|schoenmakers|white)\b/g;

/**
 * What turns a decimal on the wire into the unit that people read.
 * @param {string} unit
 */
export function scaleOf(unit) {
  return unit === "bp" ? BP : unit === "%" ? 100 : 1;
}

/**
 * A number with a true minus sign, and never a negative zero.
 * @param {number | null | undefined} value
 * @param {number} digits
 */
export function fixed(value, digits) {
  if (value === null || value === undefined || !Number.isFinite(value)) return "–";
  const text = Math.abs(value).toFixed(digits);
  return value < 0 && Number(text) > 0 ? `−${text}` : text;
}

/**
 * @param {number} value
 * @param {number} digits
 */
export function signed(value, digits) {
  const text = fixed(value, digits);
  return Number(text) > 0 ? `+${text}` : text;
}

/**
 * About four significant digits, for a number whose size is not known ahead.
 * @param {number} value
 */
export function brief(value) {
  if (Number.isInteger(value)) return fixed(value, 0);
  const digits = 3 - Math.floor(Math.log10(Math.abs(value)));
  return digits > 9 ? value.toExponential(1).replaceAll("-", "−") : fixed(value, Math.max(0, digits));
}

/** @param {number} decimal */
export const bp = (decimal, digits = 1) => `${fixed(decimal * BP, digits)} bp`;

/** @param {number} decimal */
export const percent = (decimal, digits = 3) => `${fixed(decimal * 100, digits)}%`;

/** @param {number} micros */
export const cost = (micros) =>
  micros < 1000 ? `${fixed(micros, micros < 100 ? 1 : 0)} µs` : `${fixed(micros / 1000, micros < 1e5 ? 1 : 0)} ms`;

/**
 * A time in UTC, as 2025-02-10 16:00:00.
 * @param {string | number} time
 */
export const stamp = (time) => new Date(time).toISOString().slice(0, 19).replace("T", " ");

/**
 * A time in UTC, without its date if that is the clock's.
 * @param {string} time
 * @param {string | undefined} clock
 */
export function shortStamp(time, clock) {
  const text = stamp(time);
  return clock && stamp(clock).slice(0, 10) === text.slice(0, 10) ? text.slice(11) : text.slice(0, 16);
}

/** @param {number} milliseconds */
export function span(milliseconds) {
  const length = Math.max(0, milliseconds);
  if (length < 100 * SECOND) return `${Math.round(length / SECOND)} s`;
  if (length < 100 * MINUTE) return `${Math.round(length / MINUTE)} min`;
  if (length < 2 * DAY) return `${Math.round(length / HOUR)} h`;
  return `${Math.round(length / DAY)} d`;
}

/**
 * @param {number} count
 * @param {string} noun
 */
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** @param {string} name A name from the wire, such as fit_error. */
export function words(name) {
  return name
    .replaceAll("_", " ")
    .replace(/\b(lmm|atm|cms)\b/g, (word) => word.toUpperCase())
    .replace(AUTHORS, (word) => word[0].toUpperCase() + word.slice(1));
}

/** @param {{expiry?: string, tenor?: string}} node */
export const label = (node) => (node.expiry ? `${node.expiry}x${node.tenor}` : "");

/** @param {string} text Such as an error of the server's, which has no capital and no full stop. */
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1) + (/[.?!…]$/.test(text) ? "" : ".");

/** @param {string | undefined} name */
export const sourceName = (name) => name || "(unnamed)";

/**
 * A whole amount of money, with its thousands set apart.
 * @param {number} amount
 */
export const money = (amount) => fixed(amount, 0).replace(/\B(?=(\d{3})+$)/g, ",");

/**
 * Reads a typed number, and gives NaN for anything else: an empty field is not a zero.
 * @param {string} text
 */
export function typedNumber(text) {
  const plain = text.trim().replace("−", "-");
  return /^[+-]?(\d+\.?\d*|\.\d+)$/.test(plain) ? Number(plain) : NaN;
}

/** @param {string} period */
export const isDate = (period) => /^\d{4}-/.test(period);

/**
 * The nominal length of a normalised period, or the years from a time to a date.
 * @param {string} period
 * @param {number} from
 */
export function years(period, from = Date.now()) {
  if (isDate(period)) return (Date.parse(period) - from) / (365 * DAY);
  return parseFloat(period) / ({ D: 365, W: 365 / 7, M: 12 }[period.slice(-1)] ?? 1);
}

/**
 * The distinct periods, shortest first, and then the dates.
 * @param {string[]} periods
 */
export const inOrder = (periods) =>
  [...new Set(periods)].sort((a, b) => Number(isDate(a)) - Number(isDate(b)) || years(a) - years(b));
