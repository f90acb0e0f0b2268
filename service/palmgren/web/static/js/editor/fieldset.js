// The controls for a table of fields, and the changes made in them.
//
// A field is {name, label, kind}, and may have:
//   help        a line under its control
//   required    it has no default, and must be given
//   initial     the service's default, which an emptied control stands for
//   empty       what null means, in words
//   fixed       it cannot be changed later
//   own         it differs for each row, so that it is not offered for many at once
//   group       the heading under which it is folded away
//   column      tables show it even where it has its default
//   attributes  for its control

import { h } from "../dom.js";
import { NOTHING } from "../wording.js";
import { VARIOUS } from "./kinds.js";

export const same = (one, other) => JSON.stringify(one ?? null) === JSON.stringify(other ?? null);

export const isDefault = (field, value) => same(value ?? field.initial, field.initial);

/** Puts a field's value into words. */
export function shown(field, value) {
  return (value != null && field.kind.show(value, field)) || (field.empty ?? NOTHING);
}

/** Picks fields by name, in the order of the names, and unfolds them. */
export const pick = (fields, names) =>
  names.map((name) => ({ ...fields.find((field) => field.name === name), group: null }));

function shared(field, rows) {
  const [first, ...others] = rows.map((row) => row[field.name]);
  return others.every((other) => same(other, first)) ? first : VARIOUS;
}

/** Builds the controls for `fields`, filled with what `rows` have in common. */
export function fieldset(fields, rows = [{}]) {
  const controls = fields.map((field) => {
    const value = shared(field, rows);
    const { element, read } = field.kind.build(field, value);
    const control = { field, value, element, read, first: read(), touched: false };
    element.addEventListener("input", () => (control.touched = true));
    return control;
  });
  const groups = [...Map.groupBy(controls, ({ field }) => field.group ?? null)];
  const parts = groups.map(([heading, members]) => {
    const grid = h(
      "div.fields",
      {},
      members.map(({ element }) => element),
    );
    const open = members.some(({ field, value }) => value === VARIOUS || !isDefault(field, value));
    return heading ? h("details.group", { open }, h("summary", {}, heading), grid) : grid;
  });
  const element = h("div", {}, parts);
  // The browser cannot point at a wrong value that is folded away.
  const unfold = ({ target }) => target.closest("details")?.setAttribute("open", "");
  element.addEventListener("invalid", unfold, true);

  const isChanged = ({ value, touched, read, first }) =>
    value === VARIOUS ? touched && read() !== VARIOUS : !same(read(), first);
  const entries = (list) =>
    Object.fromEntries(
      list.map(({ field, read }) => [field.name, read() ?? field.initial ?? null]),
    );
  return {
    element,
    /** Reads the fields that are not empty. */
    values: () => entries(controls.filter(({ read }) => read() !== null)),
    /** Reads the fields that were changed. An emptied one returns to its default. */
    changes: () => entries(controls.filter(isChanged)),
  };
}
