import { DAY, fixed, HOUR, MINUTE, SECOND, stamp } from "../format.js";

/** @typedef {{value: number, text: string}} Tick */

const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const TIME_STEPS = [
  ...[1, 2, 5, 10, 15, 30].map((count) => count * SECOND),
  ...[1, 2, 5, 10, 15, 30].map((count) => count * MINUTE),
  ...[1, 2, 3, 6, 12].map((count) => count * HOUR),
  ...[1, 2, 7, 14].map((count) => count * DAY),
];
/** A range below this share of its values is drawn flat, and not blown up until its labels do not fit. */
const FLAT = 1e-4;
const MONTH_STEPS = [1, 2, 3, 6, 12, 24, 60, 120];

/**
 * The least and greatest of the finite values, or nothing if there is none.
 * @param {Iterable<number | null | undefined>} values
 * @returns {[number, number] | undefined}
 */
export function extent(values) {
  let low = Infinity;
  let high = -Infinity;
  for (const value of values) {
    if (typeof value !== "number" || !Number.isFinite(value)) continue;
    low = Math.min(low, value);
    high = Math.max(high, value);
  }
  return low <= high ? [low, high] : undefined;
}

/**
 * The smallest of 1, 2 or 5 times a power of ten that is not below size.
 * @param {number} size
 */
export function roundUp(size) {
  const power = 10 ** Math.floor(Math.log10(size));
  return power * ([1, 2, 5].find((factor) => factor * power >= size * (1 - 1e-9)) ?? 10);
}

/**
 * Widens a range to round numbers, so that a live axis seldom moves.
 * @param {[number, number]} range
 * @param {number} count About how many ticks it will have.
 * @returns {[number, number]}
 */
export function roundRange([low, high], count) {
  const flat = high - low <= FLAT * Math.abs(high);
  if (flat && high === 0) return [0, 1];
  const margin = flat ? Math.abs(high) * 0.05 : 0;
  const step = roundUp((high - low + 2 * margin) / count) / 2;
  return [Math.floor((low - margin) / step) * step, Math.ceil((high + margin) / step) * step];
}

/**
 * @param {number} low
 * @param {number} high
 * @param {number} step
 */
function multiples(low, high, step) {
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, i) => (first + i) * step);
}

/**
 * @param {[number, number]} range
 * @param {number} count
 * @returns {Tick[]}
 */
export function numberTicks([low, high], count) {
  let step = roundUp((high - low) / count);
  if (multiples(low, high, step).length < 2) step = roundUp(step / 2.5);
  const digits = Math.min(12, Math.max(0, -Math.floor(Math.log10(step) + 1e-9)));
  return multiples(low, high, step).map((value) => ({ value, text: fixed(value, digits) }));
}

/**
 * Ticks at round times in UTC.
 * @param {[number, number]} range
 * @param {number} count
 * @returns {Tick[]}
 */
export function timeTicks([low, high], count) {
  const least = (high - low) / count;
  const step = TIME_STEPS.find((length) => length >= least);
  if (step === undefined) return monthTicks(low, high, MONTH_STEPS.find((months) => months * 31 * DAY >= least) ?? 240);
  return multiples(low, high, step).map((value) => {
    const date = new Date(value);
    const midnight = `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;
    return { value, text: value % DAY === 0 ? midnight : stamp(value).slice(11, step < MINUTE ? 19 : 16) };
  });
}

/**
 * @param {number} low
 * @param {number} high
 * @param {number} step In months.
 */
function monthTicks(low, high, step) {
  const [first, last] = [low, high]
    .map((time) => new Date(time))
    .map((date) => 12 * date.getUTCFullYear() + date.getUTCMonth());
  return multiples(first, last, step)
    .map((month) => ({
      value: Date.UTC(Math.floor(month / 12), month % 12),
      text: month % 12 ? MONTHS[month % 12] : String(month / 12),
    }))
    .filter(({ value }) => value >= low);
}
