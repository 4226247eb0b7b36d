// The list of events, and the strip of each on ECG paper.

import { Calipers } from "./calipers.js";
import { request } from "./connection.js";
import { byId, element, openDialog, setText, sharpContext } from "./dom.js";
import { SAMPLE_HZ } from "./filters.js";
import { timeOfDay } from "./format.js";
import { leadsToShow } from "./leads.js";
import { GUTTER_PX, LABEL_ROW_PX, Pen, describeScale } from "./pen.js";
import { Signal } from "./signal.js";

const LANE_MM = 30;
const MARGIN_MM = 10;
const PAPER = "#fffafa";
const INKS = {
  trace: "#111",
  width: 1.3,
  label: "#555",
  ectopic: "#c2410c",
  pace: "#1d4ed8",
  fineGrid: "#fbdcdc",
  boldGrid: "#ec9d9d",
};

let stripScale = null;
const calipers = new Calipers(byId("strip-sheet"), () => stripScale, (text) => setText("strip-reading", text));

export function showEvents(events, onOpen) {
  const row = (event) => {
    const time = element("time", {}, timeOfDay(event.unix_s));
    const button = element("button", { "data-priority": event.priority ?? "" }, time, event.text);
    button.onclick = () => onOpen(event);
    return element("li", {}, button);
  };
  byId("events").replaceChildren(...events.map(row));
}

export async function openStrip(event, display) {
  const title = `${timeOfDay(event.unix_s)} ${event.text}`;
  let strip = await request(`strips/${event.id}`);
  setText("strip-title", title);
  setText("strip-scale", describeScale(display));
  stripScale = display;
  calipers.enable(true);
  openDialog("strip-dialog");
  const eventX = draw(strip, display);
  byId("strip-paper").scrollLeft = eventX - 0.8 * byId("strip-paper").clientWidth;
  // The seconds after a fresh event are still to come.
  while (!strip.complete) {
    await new Promise((resolve) => setTimeout(resolve, 500));
    strip = await request(`strips/${event.id}`);
    if (!byId("strip-dialog").open || byId("strip-title").textContent !== title) return;
    draw(strip, display);
  }
}

/** Returns how far along the paper the event is. */
function draw(strip, display) {
  const { first } = strip.wave;
  const signal = new Signal(strip.leads, display.filter, strip.mains_hz);
  if (strip.leads.length) signal.append(strip.wave);
  const leads = leadsToShow(strip.leads, display.leads);
  const paperPx = (leads.length * LANE_MM + 2 * MARGIN_MM) * display.pxPerMm;
  const height = LABEL_ROW_PX + paperPx;
  const width = ((strip.end - first) / SAMPLE_HZ) * display.mmPerS * display.pxPerMm;
  const lanes = leads.map((lead, row) => ({
    lead,
    left: 0,
    y: LABEL_ROW_PX + (MARGIN_MM + (row + 0.5) * LANE_MM) * display.pxPerMm,
    top: LABEL_ROW_PX,
    bottom: height,
  }));

  // The names and calibration marks are on a sheet of their own, which does not scroll away.
  const margin = blankSheet("strip-gutter", GUTTER_PX, height, display);
  const pen = blankSheet("strip", width, height, display);
  pen.grid(0, width, height);
  for (const lane of lanes) {
    margin.gutter({ ...lane, left: GUTTER_PX });
    pen.trace(signal, lane, first, first, strip.end);
  }
  if (lanes.length) pen.marks(strip.marks, lanes, first);
  const x = (strip.at - first) * pen.pxPerSample;
  pen.context.fillStyle = INKS.pace;
  pen.context.fill(new Path2D(`M${x} ${LABEL_ROW_PX + 14}l7 -14h-14z`));
  return GUTTER_PX + x;
}

function blankSheet(id, width, height, display) {
  Object.assign(byId(id).style, { width: `${width}px`, height: `${height}px` });
  const context = sharpContext(byId(id), width, height);
  context.fillStyle = PAPER;
  context.fillRect(0, 0, width + 1, height + 1);
  return new Pen(context, display, INKS);
}
