// A resource's rows in a table, where one change can be made to many.
//
// Besides what the dialogs use, a resource may have `columns` for what cannot be edited,
// `locked(row)` for rows that cannot be changed, and `moreActions` for buttons above the table.

import { fill, h } from "../dom.js";
import { action } from "../components/forms.js";
import { hint, panel, table } from "../components/panels.js";
import { capital, exact } from "../wording.js";
import { addDialog, changeDialog, removeDialog } from "./dialogs.js";
import { isDefault, shown } from "./fieldset.js";
import { longText, number, numberList, percentage, text } from "./kinds.js";

const MAX_WITHOUT_SEARCH = 8;
const CELL_CLASSES = new Map([
  ...[number, numberList, percentage].map((kind) => [kind, ""]),
  ...[text, longText].map((kind) => [kind, "text wrapping"]),
]);

/** Lists a column for each field that some row has set, so that no input is out of sight. */
function columnsOf(resource, rows) {
  const isSet = (field) => (row) => !(field.usual?.(row) ?? isDefault(field, row[field.name]));
  const fields = resource.fields.filter((field) => field.column ?? rows.some(isSet(field)));
  const ofFields = fields.map((field) => [
    field.label,
    (row) => shown(field, row[field.name]),
    CELL_CLASSES.get(field.kind) ?? "text",
  ]);
  return [...ofFields, ...(resource.columns ?? [])];
}

/** Builds the panel of a resource. `tools` go in its head, and `editable` allows changes. */
export function collection(title, resource, rows, { editable, tools } = {}) {
  const { noun, label, locked = () => false } = resource;
  const selectable = editable && (resource.update || resource.remove);
  const boxes = new Map(
    rows
      .filter((row) => selectable && !locked(row))
      .map((row) => [row, h("input", { type: "checkbox", "aria-label": `Select ${label(row)}` })]),
  );
  const all = h("input", { type: "checkbox", "aria-label": "Select all" });
  const bar = h("span.selection");
  const visible = () => [...boxes].filter(([, box]) => !box.closest("tr").hidden);

  function select() {
    const chosen = visible()
      .filter(([, box]) => box.checked)
      .map(([row]) => row);
    all.checked = chosen.length > 0 && chosen.length === visible().length;
    all.indeterminate = chosen.length > 0 && !all.checked;
    const change = resource.update && action("Change…", () => changeDialog(resource, chosen));
    const remove = () => removeDialog(resource, chosen);
    fill(
      bar,
      chosen.length > 0 && [
        `${exact(chosen.length)} selected`,
        change,
        resource.remove && action(`${resource.removing ?? "Delete"}…`, remove),
      ],
    );
  }
  all.addEventListener("input", () => visible().forEach(([, box]) => (box.checked = all.checked)));

  function head(row) {
    const attributes = {
      type: "button",
      id: `${noun}-${rows.indexOf(row)}`.replaceAll(" ", "-"),
      "aria-label": `Change ${label(row)}`,
      onclick: () => changeDialog(resource, [row]),
    };
    const changeable = boxes.has(row) && resource.update;
    const name = changeable ? h("button.link", attributes, label(row)) : label(row);
    return h("span.pick", {}, boxes.get(row), name);
  }
  const heading = h("span.pick", {}, boxes.size > 0 && all, resource.heading ?? capital(noun));
  const columns = [[heading, head], ...columnsOf(resource, rows)];
  const grid = h("div.collection", { oninput: select }, table(title, columns, rows));

  function find({ target }) {
    const words = target.value.toLowerCase().split(/\s+/);
    for (const line of grid.querySelectorAll("tbody tr")) {
      const content = [...line.cells].map((cell) => cell.textContent.toLowerCase()).join(" ");
      line.hidden = !words.every((word) => content.includes(word));
    }
    select();
  }
  const search = { type: "search", placeholder: "Find", "aria-label": `Find in ${title}` };
  const add = { type: "button", id: "add", onclick: () => addDialog(resource) };
  return panel(
    title,
    tools,
    resource.about && hint(resource.about),
    h(
      "div.actions.toolbar",
      {},
      editable && resource.create && h("button", add, resource.adding ?? `New ${noun}`),
      editable && resource.moreActions,
      rows.length > MAX_WITHOUT_SEARCH && h("input", { ...search, oninput: find }),
      bar,
    ),
    rows.length ? grid : h("p.muted", {}, "There are none."),
  );
}
