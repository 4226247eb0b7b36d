// Trends of rate, ST and ectopic beats, one above the other.

import { request } from "./connection.js";
import { byId, sharpContext, themeColour } from "./dom.js";
import { timeOfDay } from "./format.js";

const REFRESH_MS = 2000;

// A chart's axis covers at least `least`, and grows in steps to hold the data.
const CHARTS = [
  { key: "bpm", name: "HR", ink: "ecg", share: 0.44, least: [40, 120], step: 20, scale: 1 },
  { key: "st_uv", name: "ST", ink: "st", share: 0.28, least: [-2, 2], step: 1, scale: 0.01 },
  { key: "ectopic", name: "PVC", ink: "ectopy", share: 0.28, least: [0, 10], step: 10, scale: 1 },
];

export function runTrends() {
  let trends = null;
  async function refresh() {
    if (document.hidden) return;
    // The banner says so if the server is gone, and the past is still true.
    trends = await request(`trends?span_s=${byId("trend-span").value}`).catch(() => trends);
    if (trends) draw(trends);
  }
  byId("trend-span").onchange = refresh;
  new ResizeObserver(refresh).observe(byId("trends"));
  setInterval(refresh, REFRESH_MS);
}

function draw(trends) {
  const canvas = byId("trends");
  const { clientWidth: width, clientHeight: height } = canvas;
  const context = sharpContext(canvas, width, height);
  const em = 0.72 * parseFloat(getComputedStyle(canvas).fontSize);
  context.font = `${em}px sans-serif`;
  const box = { left: 5.2 * em, width: width - 5.2 * em, top: 0 };
  for (const chart of CHARTS) {
    const pitch = chart.share * (height - 1.1 * em);
    drawChart(context, chart, trends[chart.key], { ...box, height: pitch - 0.5 * em }, em);
    box.top += pitch;
  }
  context.fillStyle = themeColour("dim");
  context.textBaseline = "bottom";
  const length = trends.span_s < 3600 ? "00:00:00".length : "00:00".length;
  ["left", "center", "right"].forEach((align, i) => {
    context.textAlign = align;
    const label = timeOfDay(trends.end_unix_s - trends.span_s * (1 - i / 2)).slice(0, length);
    context.fillText(label, box.left + (i * box.width) / 2, height);
  });
}

/** Each point is the [lowest, highest] of its stretch of time, or null, so no extreme is lost. */
function drawChart(context, chart, points, box, em) {
  const values = points.flatMap((point) => point ?? []).map((value) => value * chart.scale);
  const low = chart.step * Math.floor(Math.min(chart.least[0], ...values) / chart.step);
  const high = chart.step * Math.ceil(Math.max(chart.least[1], ...values) / chart.step);
  const y = (value) => box.top + 1 + ((box.height - 2) * (high - value * chart.scale)) / (high - low);

  context.fillStyle = themeColour("panel");
  context.fillRect(box.left, box.top, box.width, box.height);
  const write = (text, x, top, align, baseline) => {
    Object.assign(context, { textAlign: align, textBaseline: baseline });
    context.fillText(text, x, top);
  };
  context.fillStyle = themeColour("dim");
  write(high, box.left - 4, box.top, "right", "top");
  write(low, box.left - 4, box.top + box.height, "right", "alphabetic");
  context.fillStyle = themeColour(chart.ink);
  write(chart.name, 0, box.top + box.height / 2, "left", "middle");

  const pitch = box.width / points.length;
  points.forEach((point, i) => {
    if (!point) return;
    const [before, after] = points[i - 1] ?? point;
    const top = y(Math.max(point[1], before));
    const bottom = y(Math.min(point[0], after));
    context.fillRect(box.left + i * pitch, top - 0.75, pitch + 0.5, bottom - top + 1.5);
  });
}
