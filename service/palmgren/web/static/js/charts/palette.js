// Okabe and Ito's colours, which stay distinct under colour blindness. Dashes differ too.

import { svg } from "../dom.js";

export const INK = "#16212b";
export const MUTED = "#55616c";
export const GRID = "#e6eaee";
export const BLUE = "#0072b2";
export const GREEN = "#009e73";
export const ORANGE = "#e69f00";
export const VERMILION = "#d55e00";
export const YELLOW = "#f0e442";

export const STRUCTURE_LINE = { stroke: INK, width: 3 };
export const OTHER_LINE = { stroke: "#aab3bb", width: 1 };
export const ZONE_LINES = [
  { stroke: BLUE, width: 2 },
  { stroke: ORANGE, width: 2, dash: [6, 6] },
  { stroke: GREEN, width: 2, dash: [2, 4] },
  { stroke: "#cc79a7", width: 2, dash: [10, 4] },
  { stroke: VERMILION, width: 2, dash: [8, 3, 2, 3] },
  { stroke: "#56b4e9", width: 2, dash: [4, 3] },
];

export function swatch({ stroke, width, dash }) {
  const line = { x2: 26, y1: 5, y2: 5, stroke, "stroke-width": width };
  return svg(
    "svg",
    { class: "swatch", width: 26, height: 10, "aria-hidden": "true" },
    svg("line", { ...line, "stroke-dasharray": dash?.join(" ") }),
  );
}
