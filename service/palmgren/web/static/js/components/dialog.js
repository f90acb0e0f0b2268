// Modal dialogs. The browser keeps the focus inside one, and closes it on Escape.

import { h } from "../dom.js";
import { form } from "./forms.js";

/** Shows a dialog until it is closed, and returns it. */
export function openDialog(title, ...children) {
  const dialog = h("dialog", { "aria-label": title }, h("h2", {}, title), children);
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

export const closeButton = (text) =>
  h("button", { type: "button", onclick: ({ target }) => target.closest("dialog").close() }, text);

/** Shows a form in a dialog. `submit` gets the function that closes it. */
export function formDialog(title, verb, submit, ...children) {
  const element = form(verb, () => submit(() => dialog.close()), children);
  const actions = element.querySelector(":scope > .actions");
  actions.append(closeButton("Cancel"));
  // The buttons and any refusal stay in view under a long form.
  element.append(h("div.footer", {}, element.querySelector(":scope > .outlet"), actions));
  const dialog = openDialog(title, element);
  return dialog;
}

/** Shows something to read, with a button that closes it. */
export const showDialog = (title, ...children) =>
  openDialog(title, children, h("div.footer", {}, h("div.actions", {}, closeButton("Close"))));
