// A uPlot chart that follows its box's width, and reads out values by pointer or by arrow keys.

import uPlot from "../../vendor/uplot/uPlot.esm.js";
import { h } from "../dom.js";
import { GRID, MUTED } from "./palette.js";

export const FONT = "system-ui, sans-serif";
const INVITATION = "Point at the chart, or use the arrow keys on it, to read values.";

export const axis = (options) => ({
  stroke: MUTED,
  font: `12px ${FONT}`,
  labelFont: `12px ${FONT}`,
  labelSize: 18,
  grid: { stroke: GRID, width: 1 },
  ticks: { stroke: GRID, width: 1, size: 4 },
  ...options,
});

/** Runs `paint` in CSS pixels, from the top left corner of the plotting area. */
export function overlay(chart, paint) {
  const { ctx, bbox } = chart;
  const ratio = uPlot.pxRatio;
  ctx.save();
  ctx.translate(bbox.left, bbox.top);
  ctx.scale(ratio, ratio);
  ctx.setLineDash([]);
  paint(ctx, bbox.width / ratio, bbox.height / ratio);
  ctx.restore();
}

/** Builds a chart with its readout. `describe` puts the values at an index into words. */
export function plot({ label, height, data, describe, series, hooks = {}, ...options }) {
  const readout = h("p.readout", { "aria-live": "polite" }, INVITATION);
  const box = h("div.plot", { tabindex: 0, role: "img", "aria-label": label });
  box.style.height = `${height}px`;
  let chart = null;

  const read = ({ cursor }) => {
    readout.textContent = cursor.idx == null ? INVITATION : describe(cursor.idx);
  };
  const settings = {
    height,
    legend: { show: false },
    cursor: { y: false, drag: { x: false, y: false }, points: { show: false } },
    // uPlot takes dashes in device pixels, though widths in CSS pixels.
    series: [
      {},
      ...series.map(({ dash = [], ...line }) => ({
        points: { show: false },
        dash: dash.map((length) => length * uPlot.pxRatio),
        ...line,
      })),
    ],
    hooks: { ...hooks, setCursor: [read] },
    ...options,
  };

  const observer = new ResizeObserver(() => {
    const width = box.clientWidth;
    if (chart && !box.isConnected) {
      chart.destroy();
      observer.disconnect();
    } else if (chart) chart.setSize({ width, height });
    else if (width) chart = new uPlot({ ...settings, width }, data, box);
  });
  observer.observe(box);

  box.addEventListener("keydown", (event) => {
    const last = data[0].length - 1;
    const step = { ArrowLeft: -1, ArrowRight: 1, Home: -last, End: last }[event.key];
    if (step === undefined) return;
    event.preventDefault();
    const index = Math.max(0, Math.min(last, (chart.cursor.idx ?? 0) + step));
    chart.setCursor({ left: chart.valToPos(data[0][index], "x"), top: 1 });
  });
  return h("figure", {}, box, readout);
}
