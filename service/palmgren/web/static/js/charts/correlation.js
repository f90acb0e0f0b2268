// The correlation matrix as a table: vermilion for zones that move together, blue for opposed.

import { h } from "../dom.js";
import { scroller } from "../components/panels.js";
import { NOTHING } from "../wording.js";
import { BLUE, VERMILION } from "./palette.js";

const MAX_WITH_NUMBERS = 14;

// At three quarters of its strength a colour still leaves dark text readable.
const shade = (value) =>
  `color-mix(in srgb, ${value < 0 ? BLUE : VERMILION} ${Math.abs(value) * 75}%, white)`;

function cell(value, pair, dense) {
  if (value === null) return h("td.undefined", { title: `${pair}: not defined` }, NOTHING);
  const text = value.toFixed(2);
  const attributes = { title: `${pair}: ${text}`, style: { background: shade(value) } };
  return h("td", attributes, dense ? h("span.unseen", {}, text) : text);
}

export function correlationMatrix(names, matrix) {
  const dense = names.length > MAX_WITH_NUMBERS;
  const headings = names.map((name, index) => h("th", { scope: "col", title: name }, index + 1));
  const rows = matrix.map((row, index) =>
    h(
      "tr",
      {},
      h("th", { scope: "row", title: names[index] }, `${index + 1}. ${names[index]}`),
      row.map((value, other) => cell(value, `${names[index]} and ${names[other]}`, dense)),
    ),
  );
  const head = h("thead", {}, h("tr", {}, h("td"), headings));
  const scale = [-1, -0.5, 0, 0.5, 1].map((value) =>
    h("span", { style: { background: shade(value) } }, value),
  );
  return [
    scroller(
      "Correlation matrix",
      h(`table.matrix${dense ? ".dense" : ""}`, {}, head, h("tbody", {}, rows)),
    ),
    h("p.scale", { "aria-hidden": "true" }, scale),
  ];
}
