// Panels and tables.

import { changed, here } from "../address.js";
import { h } from "../dom.js";

const SHORT_ROWS = 10;

export function panel(title, tools, ...children) {
  const head = h("header", {}, h("h2", {}, title), tools);
  return h("section.panel", { "aria-label": title }, head, children);
}

/** Builds a card that leads with one figure. Each line becomes a paragraph. */
export function card(tone, title, figure, ...lines) {
  const notes = lines.filter(Boolean).map((line) => h("p", {}, line));
  const head = [h("h2", {}, title), figure && h("p.figure", {}, figure)];
  return h(`section.card.${tone}`, { "aria-label": title }, head, notes);
}

export const hint = (...children) => h("p.hint", {}, children);

export const scroller = (label, ...children) =>
  h("div.scroller", { tabindex: 0, role: "group", "aria-label": label }, children);

/** Builds a row of links to views. A link is [text, address, whether it is the one shown]. */
export function navigation(kind, label, links) {
  const items = links.map(([text, href, current], index) =>
    h("a", { id: `${kind}-${index}`, href, "aria-current": current && "page" }, text),
  );
  return h(`nav.${kind}`, { "aria-label": label }, items);
}

/** Builds the links to the first and the next page of a list, whose cursor is in the address. */
export function pager(page) {
  return h(
    "div.actions",
    {},
    here().query.cursor && h("a", { href: changed({ cursor: "" }) }, "First page"),
    page.next_cursor && h("a", { href: changed({ cursor: page.next_cursor }) }, "Next page"),
  );
}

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
          ? h(
              "td",
              { class: kind, "data-heading": typeof heading === "string" && heading },
              cell(row),
            )
          : h("th", { scope: "row" }, cell(row)),
      ),
    );
  const head = h("thead", {}, h("tr", {}, headings));
  return scroller(label, h("table", {}, head, h("tbody", {}, rows.map(line))));
}

/** Builds a table that shows only its first rows, and the current one, until all are asked for. */
export function shortTable(label, columns, rows, isCurrent) {
  const element = table(label, columns, rows, isCurrent);
  if (rows.length <= SHORT_ROWS + 2) return element;
  const rest = [...element.querySelectorAll("tbody tr")].slice(SHORT_ROWS);
  const button = h("button.quiet", {
    type: "button",
    onclick: () => show(button.ariaExpanded === "false"),
  });
  function show(all) {
    for (const line of rest) line.hidden = !all && !line.ariaCurrent;
    button.ariaExpanded = String(all);
    button.textContent = all ? "Show fewer" : `Show all ${rows.length}`;
  }
  show(false);
  return [element, h("div.actions", {}, button)];
}

/** Builds a row of named figures. Each is [name, figure, note], or false to leave it out. */
export function facts(entries) {
  const fact = ([name, figure, note]) =>
    h("div", {}, h("dt", {}, name), h("dd", {}, figure, note && h("small", {}, note)));
  return h("dl.facts", {}, entries.filter(Boolean).map(fact));
}
