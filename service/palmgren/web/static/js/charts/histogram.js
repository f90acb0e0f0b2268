// A small histogram of daily damage, on a logarithmic axis that all zones share.

import { svg } from "../dom.js";
import { number, percent } from "../wording.js";

const [WIDTH, LEFT, RIGHT, TOP, BASE] = [260, 42, 244, 10, 88];

/** Finds the whole powers of ten that hold every zone's bins. */
export function commonDecades(histograms) {
  const logs = histograms.flatMap(({ edges }) => edges.map(Math.log10));
  return [Math.floor(Math.min(...logs) + 1e-9), Math.ceil(Math.max(...logs) - 1e-9)];
}

export function histogram(label, { edges, shares }, [low, high]) {
  const x = (log) => LEFT + ((log - low) / (high - low)) * (RIGHT - LEFT);
  const tallest = Math.max(...shares);
  const bars = shares.map((share, index) => {
    const [from, to] = [edges[index], edges[index + 1]];
    const [left, right] = [x(Math.log10(from)), x(Math.log10(to))];
    const height = (share / tallest) * (BASE - TOP);
    return svg(
      "rect",
      { x: left, y: BASE - height, width: Math.max(1, right - left), height },
      svg("title", {}, `${number(from)} to ${number(to)}: ${percent(share)} of days`),
    );
  });
  const ticks = [];
  for (let log = low; log <= high; log += Math.ceil((high - low) / 4)) {
    ticks.push(
      svg("line", { x1: x(log), x2: x(log), y1: BASE, y2: BASE + 4 }),
      svg("text", { x: x(log), y: BASE + 16, "text-anchor": "middle" }, `1e${log}`),
    );
  }
  const level = (y, text) => svg("text", { x: LEFT - 4, y: y + 3, "text-anchor": "end" }, text);
  return svg(
    "svg",
    { class: "histogram", viewBox: `0 0 ${WIDTH} 108`, role: "img", "aria-label": label },
    bars,
    svg("line", { x1: LEFT, x2: RIGHT, y1: BASE, y2: BASE }),
    ticks,
    level(TOP, percent(tallest)),
    level(BASE, "0"),
  );
}
