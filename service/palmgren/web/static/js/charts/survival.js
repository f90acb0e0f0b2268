// Survival curves, with the quantiles marked and Monte Carlo's points on top.

import { duration, number, percent, timeUnit } from "../wording.js";
import {
  BLUE,
  GREEN,
  INK,
  MUTED,
  OTHER_LINE,
  STRUCTURE_LINE,
  VERMILION,
  YELLOW,
} from "./palette.js";
import { FONT, axis, caption, logAxis, overlay, plot, rule } from "./plot.js";

function dot(ctx, x, y, radius, inside, outside) {
  ctx.beginPath();
  ctx.arc(x, y, radius, 0, 2 * Math.PI);
  Object.assign(ctx, { fillStyle: inside, strokeStyle: outside, lineWidth: 1.25 });
  ctx.fill();
  ctx.stroke();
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

/** Marks today and the inspections. Each is {kind, years, text}, at the structure's age on its day. */
function paintEvents(ctx, width, height, events, x) {
  for (const { kind, years, text } of events) {
    const left = x(years);
    if (!(left >= 0 && left <= width)) continue;
    if (kind === "today") {
      Object.assign(ctx, { fillStyle: "#16212b0d" });
      ctx.fillRect(0, 0, left, height);
      ctx.fillStyle = MUTED;
      ctx.fillRect(left - 0.5, 0, 1, height);
      const toRight = left < width - 80;
      caption(ctx, INK, text, left + (toRight ? 5 : -5), height - 16, toRight ? "left" : "right");
    } else {
      ctx.fillStyle = kind === "crack" ? VERMILION : GREEN;
      ctx.fill(new Path2D(`M${left} ${height - 12}l6 12h-12z`));
      if (kind === "crack") caption(ctx, INK, "Crack", left - 8, height, "right");
    }
  }
}

/** Builds the survival chart. `curves` are {name, line, survival}, the most important first. */
export function survivalChart({ years, curves, quantile, logarithmic, simulated, events }) {
  const unit = timeUnit(years.at(-1) / 3);
  const times = years.map((value) => value / unit.length);
  // Dashes go over solid lines, so that two zones with the same curve both show.
  const layer = ({ line }) => (line === OTHER_LINE ? 0 : line === STRUCTURE_LINE ? 2 : 1);
  const bottomFirst = curves.toSorted((one, other) => layer(one) - layer(other));

  const paint = (chart) =>
    overlay(chart, (ctx, width, height) => {
      const x = (value) => chart.valToPos(value / unit.length, "x");
      const y = (value) => chart.valToPos(value, "y");
      paintEvents(ctx, width, height, events, x);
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
      (logarithmic ? logAxis : axis)({
        label: `Time from new, in ${unit.name}s`,
        size: 28,
        space: 80,
        values: (_chart, ticks) => ticks.map(number),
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
