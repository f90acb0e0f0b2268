// Survival curves, with the quantiles marked and Monte Carlo's points on top.

import { duration, number, percent, timeUnit } from "../wording.js";
import { BLUE, INK, MUTED, YELLOW } from "./palette.js";
import { FONT, axis, overlay, plot } from "./plot.js";

function dot(ctx, x, y, radius, inside, outside) {
  ctx.beginPath();
  ctx.arc(x, y, radius, 0, 2 * Math.PI);
  Object.assign(ctx, { fillStyle: inside, strokeStyle: outside, lineWidth: 1.25 });
  ctx.fill();
  ctx.stroke();
}

function rule(ctx, colour, from, to) {
  Object.assign(ctx, { strokeStyle: colour, lineWidth: 1 });
  ctx.setLineDash([3, 3]);
  ctx.beginPath();
  ctx.moveTo(...from);
  ctx.lineTo(...to);
  ctx.stroke();
  ctx.setLineDash([]);
}

/** On a white ground, so that it can be read across the curves. */
function caption(ctx, text, colour, x, y, room) {
  ctx.font = `600 12px ${FONT}`;
  const { width } = ctx.measureText(text);
  const left = Math.max(2, Math.min(x - width / 2, room - width - 2));
  ctx.fillStyle = "#fff";
  ctx.fillRect(left - 3, y - 9, width + 6, 18);
  Object.assign(ctx, { fillStyle: colour, textAlign: "left", textBaseline: "middle" });
  ctx.fillText(text, left, y);
}

function paintQuantile(ctx, width, height, quantile, x, y) {
  const level = y(1 - quantile.probability);
  rule(ctx, MUTED, [0, level], [width, level]);
  const marks = [["Structure", quantile.structure.years, INK, height - 46]];
  if (quantile.overestimation_factor > 1.005) {
    marks.push(["Worst zone", quantile.min_zone_years, BLUE, height - 22]);
  }
  const shown = marks.filter(([, years]) => years != null && x(years) <= width);
  for (const [, years, colour] of shown) rule(ctx, colour, [x(years), level], [x(years), height]);
  for (const [name, years, colour, row] of shown) {
    dot(ctx, x(years), level, 5, colour, "#fff");
    caption(ctx, `${name}: ${duration(years)}`, colour, x(years), row, width);
  }
}

function decades(_chart, _axis, low, high) {
  const [first, last] = [Math.ceil(Math.log10(low) - 1e-9), Math.floor(Math.log10(high) + 1e-9)];
  const step = Math.ceil((last - first + 1) / 6) || 1;
  const count = Math.floor((last - first) / step) + 1;
  return Array.from({ length: count }, (_, index) => 10 ** (first + index * step));
}

/** `curves` are {name, line, survival}, the most important first. */
export function survivalChart({ years, curves, quantile, logarithmic, simulated }) {
  const unit = timeUnit(years.at(-1) / 3);
  const times = years.map((value) => value / unit.length);
  const bottomFirst = curves.toReversed();

  const paint = (chart) =>
    overlay(chart, (ctx, width, height) => {
      const x = (value) => chart.valToPos(value / unit.length, "x");
      const y = (value) => chart.valToPos(value, "y");
      simulated?.years.forEach((value, index) => {
        if (value < years[0] || value > years.at(-1)) return;
        dot(ctx, x(value), y(simulated.monte_carlo[index]), 4, YELLOW, INK);
      });
      paintQuantile(ctx, width, height, quantile, x, y);
    });

  const describe = (index) => {
    const parts = curves.slice(0, 2).map((one) => `${one.name} ${percent(one.survival[index])}`);
    return `Survival after ${duration(years[index])}: ${parts.join(", ")}`;
  };
  const everyTick = (_chart, ticks) => ticks;
  return plot({
    label: `Survival curves on a ${logarithmic ? "logarithmic" : "linear"} time axis`,
    height: 320,
    padding: [10, 24, 0, 0],
    data: [times, ...bottomFirst.map((curve) => curve.survival)],
    series: bottomFirst.map((curve) => ({ ...curve.line, pxAlign: false })),
    scales: {
      x: { time: false, distr: logarithmic ? 3 : 1, range: () => [times[0], times.at(-1)] },
      y: { range: [0, 1.02] },
    },
    axes: [
      axis({
        label: `Time from new, in ${unit.name}s`,
        size: 28,
        space: 80,
        values: (_chart, ticks) => ticks.map(number),
        ...(logarithmic && { splits: decades, filter: everyTick }),
      }),
      axis({ label: "Chance of no failure", size: 46, values: (_chart, ticks) => ticks.map(percent) }),
    ],
    hooks: { draw: [paint] },
    describe,
  });
}
