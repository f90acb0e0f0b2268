// Charts against the calendar. A missing day is a hatched band, never a zero.

import uPlot from "../../vendor/uplot/uPlot.esm.js";
import { dayAt, dayNumber } from "../calendar.js";
import { h } from "../dom.js";
import { number, percent } from "../wording.js";
import { BLUE, ORANGE, VERMILION } from "./palette.js";
import { axis, overlay, plot } from "./plot.js";

// The service writes this into the page, so that its figures mark the same days.
const PARTLY_OBSERVED_BELOW = Number(
  document.querySelector("meta[name=partly-observed-below]").content,
);
const TICK_DAYS = [
  1, 2, 7, 14, 21, 30, 45, 61, 91, 122, 183, 274, 365, 548, 731, 1826, 3653, 18_263,
];

/** Lists each run of true flags, as [its first index, its length]. */
function runs(flags) {
  const found = [];
  flags.forEach((flag, index) => {
    if (flag && flags[index - 1]) found.at(-1)[1]++;
    else if (flag) found.push([index, 1]);
  });
  return found;
}

const gaps = (damage) => runs(damage.map((value) => value === null));
const EXCLUDED = "#c9d0d6";

/** Tells whether a day with this observed fraction is marked as partly observed. */
export const isPartial = (fraction) => fraction > 0 && fraction < PARTLY_OBSERVED_BELOW;

function paintGaps(chart, damage) {
  overlay(chart, (ctx, width, height) => {
    const x = (index) => chart.valToPos(chart.data[0][0] + index - 0.5, "x");
    ctx.beginPath();
    for (const [first, length] of gaps(damage)) {
      ctx.rect(x(first), 0, Math.max(1.5, x(first + length) - x(first)), height);
    }
    ctx.clip();
    Object.assign(ctx, { fillStyle: "#fbe9c0", strokeStyle: ORANGE, lineWidth: 1 });
    ctx.fillRect(0, 0, width, height);
    ctx.beginPath();
    for (let left = -height; left < width; left += 7) {
      ctx.moveTo(left, height);
      ctx.lineTo(left + height, 0);
    }
    ctx.stroke();
  });
}

/** Greys the excluded days, and puts a mark over each flagged one. */
function paintNotes(chart, notes) {
  overlay(chart, (ctx, _width, height) => {
    const x = (index) => chart.valToPos(chart.data[0][0] + index, "x");
    ctx.fillStyle = EXCLUDED;
    for (const [first, length] of runs(notes.map((note) => note.excluded))) {
      const left = x(first - 0.5);
      ctx.fillRect(left, 0, Math.max(1.5, x(first + length - 0.5) - left), height);
    }
    ctx.fillStyle = VERMILION;
    notes.forEach(
      ({ flags }, index) => flags.length && ctx.fill(new Path2D(`M${x(index)} -1l5 -9h-10z`)),
    );
  });
}

/** Widens bars that are too thin to see, if few days have one. */
function paintLoneDays(chart) {
  const [numbers, values] = chart.data;
  overlay(chart, (ctx, width) => {
    if (numbers.length < width / 2 || values.filter(Boolean).length > 30) return;
    ctx.fillStyle = BLUE;
    values.forEach((value, index) => {
      const [x, y] = [chart.valToPos(numbers[index], "x"), chart.valToPos(value, "y")];
      if (value) ctx.fill(new Path2D(`M${x - 1} ${y}h2V${chart.valToPos(0, "y")}h-2z`));
    });
  });
}

function calendarChart({ label, days, damage, values, line, describe, notes, choose, draw = [] }) {
  const numbers = days.map(dayNumber);
  // uPlot finds no ticks for very small numbers, so it is given multiples of a power of ten.
  const largest = values.reduce((most, value) => Math.max(most, value), 0);
  const unit = 10 ** Math.floor(Math.log10(largest || 1));
  const margin = days.length < 5 ? 2.5 : Math.max(0.5, days.length / 200);
  return plot({
    label,
    height: 210,
    padding: [12, 36, 0, 0],
    data: [numbers, values.map((value) => value && value / unit)],
    series: [line],
    scales: {
      x: { time: false, range: () => [numbers[0] - margin, numbers.at(-1) + margin] },
      y: { range: (_chart, _least, most) => [0, most * 1.05 || 1] },
    },
    axes: [
      axis({ size: 28, space: 84, incrs: TICK_DAYS, values: (_chart, ticks) => ticks.map(dayAt) }),
      axis({ size: 64, values: (_chart, ticks) => ticks.map((tick) => number(tick * unit)) }),
    ],
    hooks: {
      drawAxes: [(chart) => paintGaps(chart, damage), (chart) => paintNotes(chart, notes)],
      draw,
    },
    describe(index) {
      const { excluded, flags } = notes[index];
      const state = damage[index] !== null ? describe(index) : excluded ? "excluded" : "missing";
      return [`${days[index]}: ${state}`, ...flags].join(". ");
    },
    choose,
  });
}

/**
 * Builds the bars of daily damage. `notes` has {excluded, flags} for each day, with flags in words.
 * `onDay` hears the day that is clicked.
 */
export function dailyChart(days, { damage, observed_fraction: observed }, notes, onDay) {
  // Bars thinner than a pixel would hide single heavy days.
  const paths = uPlot.paths.bars({ size: [days.length > 120 ? 1 : 0.8, 60, 1] });
  // Where days are too thin to aim at, a click means the one that stands out.
  function choose(at, first, last) {
    const rank = (index) => (notes[index].flags.length ? Infinity : (damage[index] ?? -1));
    let best = at;
    if (last - first > 1) {
      for (let index = first; index <= last; index++) if (rank(index) > rank(best)) best = index;
    }
    onDay(days[best]);
  }
  return calendarChart({
    label: "Daily damage",
    days,
    damage,
    values: damage,
    line: { paths, fill: BLUE, width: 0 },
    describe: (index) =>
      `damage ${number(damage[index])}, with ${percent(observed[index])} of the day observed`,
    notes,
    choose,
    draw: [paintLoneDays],
  });
}

export function cumulativeChart(days, { damage }, notes) {
  let sum = 0;
  const sums = damage.map((value) => (value === null ? null : (sum += value)));
  const alone = [...damage.keys()].filter((at) => damage[at - 1] == null && damage[at + 1] == null);
  const points = { show: false, filter: () => alone, size: 6, fill: BLUE };
  return calendarChart({
    label: "Cumulative damage",
    days,
    damage,
    values: sums,
    line: { stroke: BLUE, width: 2, points },
    describe: (index) => `damage ${number(sums[index])} so far`,
    notes: notes.map((note) => ({ ...note, flags: [] })),
  });
}

export function coverageStrip({ damage, observed_fraction: observed }) {
  const length = (count) => `${(100 * count) / damage.length}%`;
  const band =
    (kind) =>
    ([first, count]) =>
      h(`span.${kind}`, { style: { left: length(first), width: length(count) } });
  const bands = [
    runs(observed.map(isPartial)).map(band("partial")),
    gaps(damage).map(band("missing")),
  ];
  return h("span.coverage", { "aria-hidden": "true" }, bands);
}
