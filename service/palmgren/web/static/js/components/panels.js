// Panels and tables.

import { h } from "../dom.js";

export function panel(title, tools, ...children) {
  const head = h("header", {}, h("h2", {}, title), tools);
  return h("section.panel", { "aria-label": title }, head, children);
}

export const hint = (...children) => h("p.hint", {}, children);

export const scroller = (label, ...children) =>
  h("div.scroller", { tabindex: 0, role: "group", "aria-label": label }, children);

/**
 * Builds a table. A column is [heading, function from a row to its cell, class].
 * The first column heads its row, and the class "text" aligns left.
 */
export function table(label, columns, rows, isCurrent = () => false) {
  const headings = columns.map(([text, , kind]) => h("th", { scope: "col", class: kind }, text));
  const line = (row) =>
    h(
      "tr",
      { "aria-current": isCurrent(row) && "true" },
      columns.map(([heading, cell, kind], index) =>
        index
          ? h("td", { class: kind, "data-heading": heading }, cell(row))
          : h("th", { scope: "row" }, cell(row)),
      ),
    );
  const head = h("thead", {}, h("tr", {}, headings));
  return scroller(label, h("table", {}, head, h("tbody", {}, rows.map(line))));
}
