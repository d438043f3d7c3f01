import { button, el } from "../dom.js";

/** A row of buttons of which some are pressed. */
export class Choice {
  /** @type {Map<string, HTMLButtonElement>} */
  #buttons;

  /**
   * @param {string} name
   * @param {[value: string, text: string, title?: string][]} options
   * @param {(value: string) => void} onPress
   * @param {string} style
   */
  constructor(name, options, onPress, style = "joined") {
    this.#buttons = new Map(
      options.map(([value, text, title]) => [value, button(text, () => onPress(value), { value, title })]),
    );
    this.element = el(
      "div",
      { class: `choice ${style}`, role: "group", "aria-label": name },
      ...this.#buttons.values(),
    );
  }

  /** @param {string[]} values */
  press(...values) {
    for (const [value, element] of this.#buttons) element.ariaPressed = String(values.includes(value));
  }
}
