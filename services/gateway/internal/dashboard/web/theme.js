/** @typedef {"heat" | "vivid"} Palette Text stays readable on all the colours of the first. */

const KEY = "volstream.theme";
const system = matchMedia("(prefers-color-scheme: dark)");

/** @type {Map<string, number[]>} */
const colours = new Map();

function saved() {
  try {
    return localStorage.getItem(KEY);
  } catch {
    return null; // storage is switched off
  }
}

/** @param {string | null} theme Null follows the system. */
function apply(theme) {
  document.documentElement.dataset.theme = theme ?? (system.matches ? "dark" : "light");
  colours.clear();
  dispatchEvent(new Event("themechange"));
}

export function startTheme() {
  system.addEventListener("change", () => apply(saved()));
  apply(saved());
}

export function switchTheme() {
  const theme = document.documentElement.dataset.theme === "dark" ? "light" : "dark";
  apply(theme);
  try {
    localStorage.setItem(KEY, theme);
  } catch {
    // The choice then lasts until the page is closed.
  }
}

/** @param {string} name A colour variable of the style sheet, which must be written #rrggbb. */
function channels(name) {
  let rgb = colours.get(name);
  if (!rgb) {
    const hex = getComputedStyle(document.documentElement).getPropertyValue(name).trim();
    rgb = [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
    colours.set(name, rgb);
  }
  return rgb;
}

/**
 * A heat map's colour: cool at -1, plain at 0 and warm at 1.
 * @param {number} level
 * @param {Palette} palette
 */
export function heat(level, palette = "heat") {
  const plain = channels("--heat-plain");
  const full = channels(level < 0 ? `--${palette}-cool` : `--${palette}-warm`);
  const share = Math.min(1, Math.abs(level)) || 0;
  return `rgb(${plain.map((value, i) => Math.round(value + share * (full[i] - value))).join(" ")})`;
}
