// The samples around a day's most extreme one.

import { number } from "../wording.js";
import { BLUE } from "./palette.js";
import { axis, plot } from "./plot.js";

export function eventChart({ sample_rate_hz: rate, values }, unit) {
  const seconds = values.map((_value, index) => index / rate);
  const tickText = (_chart, ticks) => ticks.map((tick) => String(Number(tick.toPrecision(8))));
  return plot({
    label: "Samples of the day's largest event",
    height: 230,
    padding: [10, 16, 0, 0],
    data: [seconds, values],
    series: [{ stroke: BLUE, width: 1.5, points: { show: values.length < 60, fill: BLUE } }],
    scales: { x: { time: false } },
    axes: [
      axis({ label: "Seconds", size: 28, values: tickText }),
      axis({ label: unit, size: 56, values: tickText }),
    ],
    describe: (index) =>
      `After ${number(seconds[index])} s: ${values[index] === null ? "missing" : `${number(values[index])} ${unit}`}`,
  });
}
