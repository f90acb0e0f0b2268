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

/** Builds a drop-down list. An option is [value, text]. */
export function select(name, options, chosen = "", attributes = {}) {
  const items = options.map(([value, text = value]) =>
    h("option", { value, selected: value === chosen }, text),
  );
  return h("select", { name, ...attributes }, items);
}

/** Lists curves as options. The key leads, since a narrow list cuts off a name's category. */
export const curveOptions = (curves) =>
  curves.map(({ key, name }) => [key, name ? `${key} · ${name}` : key]);

/** Reads the values of the named controls within `root`, without the empty ones. */
export function values(root) {
  const filled = [...root.querySelectorAll("[name]")].filter((control) => control.value.trim());
  const value = (control) =>
    control.type === "number" ? control.valueAsNumber : control.value.trim();
  return Object.fromEntries(filled.map((control) => [control.name, value(control)]));
}

export function form(action, submit, ...children) {
  const outlet = h("div.outlet");
  const button = h("button.primary", {}, action);
  const onsubmit = (event) => {
    event.preventDefault();
    attempt(button, outlet, () => submit(event.target, outlet));
  };
  return h("form", { onsubmit }, children, h("div.actions", {}, button), outlet);
}
