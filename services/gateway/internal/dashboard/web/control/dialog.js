import { describe } from "../api.js";
import { button, el, setText } from "../dom.js";
import { SECOND, sentence } from "../format.js";

const OUTCOME_SHOWN = 8 * SECOND;

/** Says for a moment what the last dialog did. */
export const outcome = el("p", { class: "outcome", role: "status" });
let clearing = 0;

/**
 * @param {string} name
 * @param {HTMLElement} control
 * @param {string} [hint]
 */
export const field = (name, control, hint) =>
  el("label", { class: "field" }, el("span", {}, name), control, hint && el("small", {}, hint));

/**
 * @param {string} name
 * @param {import("../dom.js").Attributes} attributes
 */
export const textInput = (name, attributes = {}) =>
  el("input", { name, autocomplete: "off", spellcheck: "false", ...attributes });

/**
 * @typedef {object} Question
 * @property {string} title
 * @property {string} text What will happen.
 * @property {import("../dom.js").Child[]} fields
 * @property {string} verb
 * @property {boolean} [grave] It cannot be undone.
 * @property {() => Promise<string>} [act] Returns what was done, or throws why not. Without it, the dialog only informs.
 */

/**
 * Opens a form that stays open, with the cause in words, until its action succeeds or the user gives up.
 * @param {Question} question
 */
export function openDialog({ title, text, fields, verb, grave, act }) {
  const failure = el("p", { class: "failure", role: "alert" });
  const submit = el("button", { type: "submit", class: grave ? "grave" : "main" }, verb);
  const cancel = button(act ? "Cancel" : "Close", () => dialog.close());
  const form = el(
    "form",
    {},
    el("h2", {}, title),
    el("p", {}, text),
    ...fields,
    failure,
    el("footer", {}, cancel, act && submit),
  );
  const dialog = el("dialog", { class: "question", "aria-label": title }, form);
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (!act) return;
    setText(failure, "");
    submit.disabled = true;
    try {
      announce(await act());
      dialog.close();
    } catch (error) {
      setText(failure, sentence(describe(error)));
      // Closing the dialog does not call a command back, so its end must still be told.
      if (!dialog.open) announce(`${title}: ${describe(error)}`);
    }
    submit.disabled = false;
    if (!dialog.contains(document.activeElement)) submit.focus();
  });
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
}

/** @param {string} text */
function announce(text) {
  setText(outcome, sentence(text));
  clearTimeout(clearing);
  clearing = setTimeout(() => setText(outcome, ""), OUTCOME_SHOWN);
}
