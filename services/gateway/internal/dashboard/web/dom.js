// Every node of the page is made here, and strings only ever become text nodes, so that a reject's
// reason or a source's name can never be read as markup.

/** @typedef {Node | string | null | undefined | false} Child */
/** @typedef {Record<string, string | number | undefined>} Attributes */

/**
 * @template {Element} E
 * @param {E} element
 * @param {Attributes} attributes Those that are undefined are left out.
 * @param {Child[]} children
 */
function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined) element.setAttribute(name, String(value));
  }
  fill(element, ...children);
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function el(tag, attributes = {}, ...children) {
  return build(document.createElement(tag), attributes, children);
}

/**
 * @template {keyof SVGElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function svg(tag, attributes = {}, ...children) {
  return build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/**
 * Replaces an element's children.
 * @param {Element} element
 * @param {Child[]} children
 */
export function fill(element, ...children) {
  element.replaceChildren(...children.flatMap((child) => (child ? [child] : [])));
}

/**
 * Like fill, for what holds controls: it leaves equal content alone, and otherwise keeps the focus on
 * the control of the same label.
 * @param {Element} element
 * @param {Child[]} children
 */
export function refill(element, ...children) {
  const next = /** @type {Element} */ (element.cloneNode());
  fill(next, ...children);
  if (next.isEqualNode(element)) return;
  const focused = element.contains(document.activeElement) ? document.activeElement?.ariaLabel : null;
  element.replaceChildren(...next.childNodes);
  if (focused) [...element.querySelectorAll("button")].find((control) => control.ariaLabel === focused)?.focus();
}

/**
 * Leaves unchanged text alone, so that it stays selected and is not announced again.
 * @param {Element} element
 * @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/**
 * @param {string} label
 * @param {() => void} action
 * @param {Attributes} attributes
 */
export function button(label, action, attributes = {}) {
  const element = el("button", { type: "button", ...attributes }, label);
  element.addEventListener("click", action);
  return element;
}

/**
 * @param {string} name The panel's class.
 * @param {Child[]} heading
 * @param {Child[]} body
 */
export function panel(name, heading, ...body) {
  const [title, ...tools] = heading;
  return el("section", { class: `panel ${name}` }, el("header", {}, el("h2", {}, title), ...tools), ...body);
}

/**
 * Gives a select its options, and leaves it alone if it has them: it may be open.
 * @param {HTMLSelectElement} select
 * @param {string[]} values
 * @param {string} chosen
 * @param {(value: string) => string} textOf
 */
export function setOptions(select, values, chosen, textOf = (value) => value) {
  if ([...select.options].map((option) => option.value).join() !== values.join()) {
    fill(select, ...values.map((value) => el("option", { value }, textOf(value))));
  }
  if (select.value !== chosen) select.value = chosen;
}

/**
 * The item some steps away from the current one, going round at the ends.
 * @template T
 * @param {T[]} items
 * @param {T} current
 * @param {number} steps
 */
export function cycle(items, current, steps) {
  return items[(items.indexOf(current) + steps + items.length) % items.length];
}
