// A uPlot chart that follows its box's width, and reads out values by pointer or by arrow keys.

import uPlot from "../../vendor/uplot/uPlot.esm.js";
import { h } from "../dom.js";
import { number } from "../wording.js";
import { GRID, MUTED } from "./palette.js";

export const FONT = "system-ui, sans-serif";
const CLICK_PIXELS = 4;
const INVITATION = "Use the arrow keys to read values.";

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

/** Draws a dashed line. */
export function rule(ctx, colour, from, to) {
  Object.assign(ctx, { strokeStyle: colour, lineWidth: 1 });
  ctx.setLineDash([3, 3]);
  ctx.beginPath();
  ctx.moveTo(...from);
  ctx.lineTo(...to);
  ctx.stroke();
  ctx.setLineDash([]);
}

/** Writes text with a white edge, so that it can be read over lines. */
export function caption(ctx, colour, text, x, y, textAlign = "left") {
  Object.assign(ctx, { font: `600 11px ${FONT}`, textAlign, textBaseline: "bottom" });
  Object.assign(ctx, { fillStyle: colour, strokeStyle: "#fff", lineWidth: 4, lineJoin: "round" });
  ctx.strokeText(text, x, y);
  ctx.fillText(text, x, y);
}

/** Builds a logarithmic axis. Its ticks are powers of ten, with 2 and 5 between over a short span. */
export function logAxis(options) {
  const splits = (chart, index, low, high) => {
    const room = (index ? chart.bbox.height / 28 : chart.bbox.width / 56) / uPlot.pxRatio;
    const [first, last] = [Math.floor(Math.log10(low)), Math.ceil(Math.log10(high))];
    const decades = Math.log10(high / low);
    const step = Math.ceil(decades / Math.max(room, 2)) || 1;
    const ticks = [];
    for (let power = first; power <= last; power += step) {
      for (const digit of decades * 3 <= room ? [1, 2, 5] : [1])
        ticks.push(Number(`${digit}e${power}`));
    }
    return ticks.filter((tick) => tick >= low * 0.999 && tick <= high * 1.001);
  };
  const values = (_chart, ticks) => ticks.map(number);
  return axis({ splits, values, filter: (_chart, ticks) => ticks, ...options });
}

/**
 * Builds a chart with its readout. `describe` puts the values at an index into words.
 * `choose` hears a click or Enter, with the index, and the first and last that it may have meant.
 */
export function plot({ label, height, data, describe, choose, series, hooks = {}, ...options }) {
  const readout = h("p.readout", { "aria-live": "polite" });
  const box = h("div.plot", { tabindex: 0, role: "img", "aria-label": label });
  box.style.height = `${height}px`;
  let chart = null;

  const read = ({ cursor }) => {
    readout.textContent = cursor.idx == null ? "" : describe(cursor.idx);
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
  box.addEventListener("focus", () => (readout.textContent ||= INVITATION));

  // uPlot would swallow a click that it takes for the end of a drag.
  box.addEventListener(
    "click",
    (event) => {
      if (!chart) return;
      const left = event.clientX - chart.over.getBoundingClientRect().left;
      choose?.(
        chart.posToIdx(left),
        chart.posToIdx(left - CLICK_PIXELS),
        chart.posToIdx(left + CLICK_PIXELS),
      );
    },
    true,
  );
  box.classList.toggle("choosing", Boolean(choose));

  box.addEventListener("keydown", (event) => {
    const at = chart?.cursor.idx;
    if (event.key === "Enter" && at != null) {
      // Otherwise the same key would press the first button of a dialog that opens.
      event.preventDefault();
      return choose?.(at, at, at);
    }
    const last = data[0].length - 1;
    const leap = Math.ceil(last / 20);
    const steps = {
      ArrowLeft: -1,
      ArrowRight: 1,
      PageUp: -leap,
      PageDown: leap,
      Home: -last,
      End: last,
    };
    const step = steps[event.key];
    if (step === undefined || !chart) return;
    event.preventDefault();
    const index = Math.max(0, Math.min(last, (chart.cursor.idx ?? 0) + step));
    chart.setCursor({ left: chart.valToPos(data[0][index], "x"), top: 1 });
  });
  return h("figure", {}, box, readout);
}
