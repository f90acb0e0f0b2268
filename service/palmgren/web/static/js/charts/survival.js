// Survival curves, with the quantiles marked and Monte Carlo's points on top.

import { duration, number, percent, timeUnit } from "../wording.js";
import { BLUE, INK, MUTED, OTHER_LINE, STRUCTURE_LINE, YELLOW } from "./palette.js";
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

/** Writes the lives above the plot: the structure's to the left, the worst zone's to the right. */
function paintCaptions(ctx, marks, width) {
  Object.assign(ctx, { font: `600 12px ${FONT}`, textAlign: "left", textBaseline: "bottom" });
  const room = Math.max(
    ...marks.flatMap(({ lines }) => lines.map((text) => ctx.measureText(text).width)),
  );
  let free = -40;
  marks.forEach(({ lines, colour, x }, index) => {
    const wanted = marks.length === 1 ? x - room / 2 : index ? x - 12 : x + 12 - room;
    const left = Math.max(
      free,
      Math.min(wanted, width + 20 - (marks.length - index) * (room + 10)),
    );
    ctx.fillStyle = colour;
    lines.forEach((text, row) => ctx.fillText(text, left, 14 * row - 16));
    free = left + room + 10;
  });
}

function paintQuantile(ctx, width, height, quantile, x, y) {
  if (quantile.structure.years == null) return;
  const level = y(1 - quantile.probability);
  rule(ctx, MUTED, [0, level], [width, level]);
  const lives = [["Structure", quantile.structure.years, INK]];
  if (quantile.overestimation_factor > 1.005)
    lives.push(["Worst zone", quantile.min_zone_years, BLUE]);
  const marks = lives
    .filter(([, years]) => years != null && x(years) <= width)
    .map(([name, years, colour]) => ({ lines: [name, duration(years)], colour, x: x(years) }));
  for (const mark of marks) {
    rule(ctx, mark.colour, [mark.x, 0], [mark.x, height]);
    dot(ctx, mark.x, level, 5, mark.colour, "#fff");
  }
  paintCaptions(ctx, marks, width);
}

function decades(_chart, _axis, low, high) {
  const [first, last] = [Math.ceil(Math.log10(low) - 1e-9), Math.floor(Math.log10(high) + 1e-9)];
  const step = Math.ceil((last - first + 1) / 6) || 1;
  const count = Math.floor((last - first) / step) + 1;
  return Array.from({ length: count }, (_, index) => 10 ** (first + index * step));
}

/** Builds the survival chart. `curves` are {name, line, survival}, the most important first. */
export function survivalChart({ years, curves, quantile, logarithmic, simulated }) {
  const unit = timeUnit(years.at(-1) / 3);
  const times = years.map((value) => value / unit.length);
  // Dashes go over solid lines, so that two zones with the same curve both show.
  const layer = ({ line }) => (line === OTHER_LINE ? 0 : line === STRUCTURE_LINE ? 2 : 1);
  const bottomFirst = curves.toSorted((one, other) => layer(one) - layer(other));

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
    const phrases = curves.slice(0, 2).map((one) => `${one.name} ${percent(one.survival[index])}`);
    return `Survival after ${duration(years[index])}: ${phrases.join(", ")}`;
  };
  const everyTick = (_chart, ticks) => ticks;
  return plot({
    label: `Survival curves on a ${logarithmic ? "logarithmic" : "linear"} time axis`,
    height: 330,
    padding: [36, 24, 0, 0],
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
      axis({
        label: "Chance of no failure",
        size: 46,
        values: (_chart, ticks) => ticks.map(percent),
      }),
    ],
    hooks: { draw: [paint] },
    describe,
  });
}
