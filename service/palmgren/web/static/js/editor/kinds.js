// The kinds of field. Each can `show` a value as text, and `build` a control for it.
// A control is {element, read}, and reads null while it is empty.

import { h } from "../dom.js";
import {
  action,
  checkbox,
  field as labelled,
  input,
  numberInput,
  select,
} from "../components/forms.js";
import { exact, some } from "../wording.js";

/** Stands for the value of rows that disagree. */
export const VARIOUS = Symbol("various");

const VARIOUS_OPTION = "(various)";

/** Makes a kind whose control is one text box. */
function typed({ make, parse = String, format = String, show = format }) {
  const build = (field, value) => {
    const various = value === VARIOUS;
    const usual = field.initial == null ? field.empty : format(field.initial);
    const control = make(field.name, {
      required: field.required && !various,
      placeholder: various ? "Various" : usual,
      ...field.attributes,
    });
    if (!various && value != null) control.value = format(value);
    const element = labelled(field.label, control, field.help);
    element.classList.toggle("wide", control.type === "textarea");
    if (field.suggestions) {
      const id = `${control.id}-suggestions`;
      const options = field.suggestions.map((one) => h("option", { value: one }));
      control.setAttribute("list", id);
      element.append(h("datalist", { id }, options));
    }
    return { element, read: () => (control.value.trim() ? parse(control.value.trim()) : null) };
  };
  return { show, build };
}

const dateInput = (name, attributes) => input(name, { type: "date", ...attributes });
const words = (typing) => typing.split(/[\s,;]+/).filter(Boolean);
// 0.07 * 100 is 7.000000000000001.
const tidy = (value) => Number(value.toPrecision(12));

/** Text that is no number goes as it is, for the service to refuse: NaN would be sent as null. */
export const numeric = (typing) => (Number.isFinite(Number(typing)) ? Number(typing) : typing);

export const text = typed({ make: input });
export const longText = typed({
  make: (name, attributes) => h("textarea", { name, rows: 3, ...attributes }),
});
export const number = typed({ make: numberInput, parse: Number, show: exact });
export const date = typed({ make: dateInput });

/** A share, typed in percent. */
export const percentage = typed({
  make: numberInput,
  parse: (typing) => tidy(typing / 100),
  format: (value) => String(tidy(value * 100)),
  show: (value) => `${tidy(value * 100)}%`,
});

/** An instant, typed as the day in UTC that it begins. */
export const midnight = typed({
  make: dateInput,
  parse: (day) => `${day}T00:00:00Z`,
  format: (instant) => instant.slice(0, 10),
});

/** Lists whose order matters. */
export const wordList = typed({ make: input, parse: words, format: (list) => list.join(", ") });
export const numberList = typed({
  make: input,
  parse: (typing) => words(typing).map(numeric),
  format: (list) => list.join(", "),
  show: (list) => list.map((one) => (typeof one === "number" ? exact(one) : one)).join("; "),
});

/** One of `field.options`, each [value, text, heading of its group, text for tables]. */
export const choice = {
  show(value, { options }) {
    const [, long, , short] = options.find(([one]) => one === value) ?? [];
    return short ?? long ?? String(value);
  },
  build(field, value) {
    const { name, options, required, initial, empty } = field;
    const various = value === VARIOUS;
    const blank = required ? !various && value == null : initial == null;
    const offered = [
      various && [VARIOUS_OPTION, "Various"],
      blank && ["", required ? "Choose…" : (empty ?? "None")],
      ...options.map(([one, ...rest]) => [String(one), ...rest]),
    ].filter(Boolean);
    const chosen = various ? VARIOUS_OPTION : String(value ?? initial ?? "");
    const control = select(name, offered, chosen, { required, ...field.attributes });
    const read = () =>
      control.value === VARIOUS_OPTION
        ? VARIOUS
        : (options.find(([one]) => String(one) === control.value)?.[0] ?? null);
    return { element: labelled(field.label, control, field.help), read };
  },
};

export const YES_OR_NO = [
  [false, "No"],
  [true, "Yes"],
];

const changedBy = (element) => element.dispatchEvent(new Event("input", { bubbles: true }));

/** One or more of `field.options`. With `field.empty`, a box of that name stands for null. */
export const several = {
  show: (list) => some(list),
  build({ name, label, options, empty, help }, value) {
    const chosen = Array.isArray(value) ? value : [];
    const boxes = options.map(([one]) =>
      h("input", { type: "checkbox", name, value: one, checked: chosen.includes(one) }),
    );
    const all = h("input", { type: "checkbox", checked: Boolean(empty) && value === null });
    const list = h(
      "div.boxes",
      {},
      boxes.map((box, index) => checkbox(options[index][1] ?? box.value, box)),
    );
    const read = () =>
      all.checked ? null : boxes.filter((box) => box.checked).map((box) => box.value);
    const check = () => {
      list.hidden = all.checked;
      const none = read()?.length === 0 && value !== VARIOUS;
      (boxes[0] ?? all).setCustomValidity(none ? "Choose at least one." : "");
    };
    const element = h(
      "fieldset.field.wide",
      { oninput: check },
      h("legend", {}, label, value === VARIOUS && " (various)"),
      help && h("small", {}, help),
      empty && checkbox(empty, all),
      list,
    );
    check();
    return { element, read };
  },
};

/** A list of records, each with the fields `field.parts`. `field.add` names the button for one more. */
export const records = {
  show(list, { parts }) {
    const one = (record) =>
      parts
        .filter(({ name }) => record[name] != null)
        .map(
          (part, index) =>
            (index ? `${part.label} ` : "") + part.kind.show(record[part.name], part),
        )
        .join(", ");
    return some(list.map(one).map((line) => `(${line})`));
  },
  build({ name: fieldName, label, parts, add: adding, help }, value) {
    const list = h("ol.records");
    const readers = new WeakMap();
    function add(record) {
      const controls = parts.map((part) => part.kind.build(part, record[part.name]));
      const remove = () => {
        row.remove();
        another.focus();
        changedBy(list);
      };
      const fields = h(
        "div.fields",
        {},
        controls.map(({ element }) => element),
      );
      const row = h("li", {}, fields, action("Remove", remove));
      readers.set(row, () => parts.map(({ name }, index) => [name, controls[index].read()]));
      list.append(row);
      return row;
    }
    const another = action(adding, () => add({}).querySelector("[name]").focus());
    for (const record of value ?? []) add(record);
    const read = () =>
      list.children.length
        ? [...list.children].map((row) => Object.fromEntries(readers.get(row)()))
        : null;
    const legend = [h("legend", {}, label), help && h("small", {}, help)];
    return {
      element: h("fieldset.field.wide", { name: fieldName }, legend, list, h("div", {}, another)),
      read,
    };
  },
};

/** Records in an object, by their first part. */
export const keyedRecords = {
  listed: (object, { parts }) =>
    Object.entries(object ?? {}).map(([key, rest]) => ({ [parts[0].name]: key, ...rest })),
  show: (object, field) => records.show(keyedRecords.listed(object, field), field),
  build(field, value) {
    const { element, read } = records.build(field, keyedRecords.listed(value, field));
    const [{ name }] = field.parts;
    // An object could hold only the last of two records with one key.
    element.addEventListener("input", () => {
      const keys = [...element.querySelectorAll(`[name=${name}]`)];
      for (const key of keys) {
        const first = keys.find((other) => other.value === key.value) === key;
        key.setCustomValidity(first ? "" : "This one is already listed above.");
      }
    });
    const entry = ({ [name]: key, ...rest }) => [key, rest];
    return { element, read: () => read() && Object.fromEntries(read().map(entry)) };
  },
};
