// Labelled controls, and forms that report their own failure.

import { h } from "../dom.js";
import { attempt } from "./notices.js";

export const KEY = {
  pattern: "[A-Za-z0-9][A-Za-z0-9._\\-]{0,63}",
  title: "Up to 64 letters, digits, dots, dashes and underscores, from a letter or digit.",
  autocapitalize: "off",
  spellcheck: "false",
};

let fields = 0;

export function field(label, control, help = null) {
  control.id ||= `field-${++fields}`;
  const note = help && h("small", { id: `${control.id}-help` }, help);
  if (note) control.setAttribute("aria-describedby", note.id);
  return h("div.field", {}, h("label", { for: control.id }, label), control, note);
}

export const input = (name, attributes = {}) => h("input", { name, ...attributes });

export const numberInput = (name, attributes = {}) =>
  input(name, { type: "number", step: "any", ...attributes });

export const checkbox = (label, control) => h("label.check", {}, control, label);

/** Builds a drop-down list. An option is [value, text, heading of its group]. */
export function select(name, options, chosen = "", attributes = {}) {
  const item = ([value, text = value]) => h("option", { value, selected: value === chosen }, text);
  const items = [...Map.groupBy(options, ([, , group]) => group)].map(([label, members]) =>
    label ? h("optgroup", { label }, members.map(item)) : members.map(item),
  );
  return h("select", { name, ...attributes }, items);
}

/** Builds a small button. With an `id`, it keeps the focus when the view is drawn again. */
export const action = (text, onclick, attributes = {}) =>
  h("button.quiet", { type: "button", onclick, ...attributes }, text);

/** Reads the values of the named controls within `root`, without the empty ones. */
export function values(root) {
  const filled = [...root.querySelectorAll("[name]")].filter((control) => control.value.trim());
  const value = (control) =>
    control.type === "number" ? control.valueAsNumber : control.value.trim();
  return Object.fromEntries(filled.map((control) => [control.name, value(control)]));
}

export function form(text, submit, ...children) {
  const outlet = h("div.outlet");
  const button = h("button.primary", {}, text);
  const onsubmit = (event) => {
    event.preventDefault();
    attempt(button, outlet, () => submit(event.target, outlet));
  };
  return h("form", { onsubmit }, children, h("div.actions", {}, button), outlet);
}
