// A zone's stress ranges against its S-N curve, and the damage that each size of range does.

import { duration, number, percent, share, DAYS_PER_YEAR } from "../wording.js";
import { BLUE, INK, MUTED, VERMILION } from "./palette.js";
import { axis, caption, logAxis, overlay, plot, rule } from "./plot.js";

const HEIGHT = 300;
// Below this share of the largest range there is only noise.
const LOWEST_SHOWN = 1 / 300;

/** Lists the bins that hold cycles, the largest ranges first, each with the cycles at or above it. */
function binsOf({ edges_mpa: edges, cycles, damage }) {
  const whole = damage.reduce((sum, one) => sum + one, 0);
  const all = cycles.map((count, index) => ({
    low: edges[index],
    high: edges[index + 1],
    count,
    share: whole && damage[index] / whole,
  }));
  let above = 0;
  return all
    .reverse()
    .filter((bin) => bin.count > 0)
    .map((bin) => ({ ...bin, low: bin.low || bin.high / 2, above: (above += bin.count) }))
    .filter((bin, _index, [top]) => bin.high >= top.high * LOWEST_SHOWN || bin.share > 0.001);
}

const inWords = ({ low, high, count, share: part }) =>
  `${number(low)} to ${number(high)} MPa: ${number(count)} cycles, ${share(part)} of the damage`;

function stroke(ctx, colour, lineWidth, points) {
  Object.assign(ctx, { strokeStyle: colour, lineWidth });
  ctx.stroke(new Path2D(`M${points.join("L")}`));
}

/** Builds the chart of how many cycles reach each range, under the S-N curve. */
export function spectrumChart(spectrum) {
  const { curve_points: curve, fatigue_limit_mpa: limit, cutoff_mpa: cutoff } = spectrum;
  const bins = binsOf(spectrum);
  const [fewest, most] = [Math.min(1, bins[0].above) / 2, Math.max(1e9, bins.at(-1).above * 3)];
  const lowest = Math.min(bins.at(-1).low, curve.at(-1).stress_range_mpa / 1.5);
  const highest = Math.max(
    bins[0].high * 2,
    Math.min(curve[0].stress_range_mpa, (limit ?? 50) * 10),
  );

  const paint = (chart) =>
    overlay(chart, (ctx, width, height) => {
      const at = (cycles, range) => [chart.valToPos(cycles, "x"), chart.valToPos(range, "y")];
      ctx.clip(new Path2D(`M0 0H${width}V${height}H0z`));
      const steps = bins.flatMap((bin, index) => [
        at(bins[index - 1]?.above ?? fewest, bin.high),
        at(bin.above, bin.high),
      ]);
      steps.push([steps.at(-1)[0], height]);
      ctx.fillStyle = `${BLUE}26`;
      ctx.fill(new Path2D(`M${steps.join("L")}H0z`));
      stroke(ctx, BLUE, 2, steps);
      const corners = curve.map((point) => at(point.cycles, point.stress_range_mpa));
      stroke(ctx, INK, 2.5, cutoff ? [...corners, at(most, cutoff)] : corners);
      if (limit) {
        const [, y] = at(most, limit);
        rule(ctx, MUTED, [0, y], [width, y]);
        caption(ctx, MUTED, `Limit ${number(limit)}`, width - 3, y - 2, "right");
      }
      if (cutoff && cutoff !== limit) {
        caption(
          ctx,
          MUTED,
          `Cut-off ${number(cutoff)}`,
          width - 3,
          at(most, cutoff)[1] + 16,
          "right",
        );
      }
    });

  return plot({
    label: "Spectrum of stress ranges on the S-N curve",
    height: HEIGHT,
    padding: [10, 20, 0, 0],
    data: [bins.map((bin) => bin.above), bins.map((bin) => bin.high)],
    series: [{ paths: () => null }],
    scales: {
      x: { time: false, distr: 3, range: () => [fewest, most] },
      y: { distr: 3, range: () => [lowest, highest] },
    },
    axes: [
      logAxis({
        label: `Cycles in ${duration(spectrum.days_observed / DAYS_PER_YEAR)}, or to failure`,
        size: 28,
        values: (_chart, ticks) =>
          ticks.map((tick) => (tick < 1e4 ? number(tick) : tick.toExponential().replace("+", ""))),
      }),
      logAxis({ label: "Stress range, MPa", size: 44 }),
    ],
    hooks: { draw: [paint] },
    describe: (index) => `${inWords(bins[index])}. At or above: ${number(bins[index].above)}.`,
  });
}

/** Builds the bars of each bin's share of the damage. */
export function damageShareChart(spectrum) {
  const bins = binsOf(spectrum).reverse();
  const shown = bins.slice(bins.findIndex((bin) => bin.share > 0.0005));
  const paint = (chart) =>
    overlay(chart, (ctx, _width, height) => {
      ctx.fillStyle = VERMILION;
      for (const bin of shown) {
        const [left, right] = [bin.low, bin.high].map((edge) => chart.valToPos(edge, "x"));
        const top = chart.valToPos(bin.share, "y");
        ctx.fillRect(left, top, Math.max(1, right - left - 1), height - top);
      }
    });
  return plot({
    label: "Share of the damage by stress range",
    height: HEIGHT,
    padding: [10, 12, 0, 0],
    data: [shown.map(({ low, high }) => Math.sqrt(low * high)), shown.map((bin) => bin.share)],
    series: [{ paths: () => null }],
    scales: {
      x: { time: false, distr: 3, range: () => [shown[0].low / 1.6, shown.at(-1).high * 1.6] },
      y: { range: (_chart, _least, tallest) => [0, Math.min(1, tallest * 1.08)] },
    },
    axes: [
      logAxis({ label: "Stress range, MPa", size: 28 }),
      axis({
        label: "Share of the damage",
        size: 54,
        values: (_chart, ticks) => ticks.map(percent),
      }),
    ],
    hooks: { draw: [paint] },
    describe: (index) => inWords(shown[index]),
  });
}
