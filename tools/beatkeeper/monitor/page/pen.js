// Draws an ECG to scale. The sweep and the strips share it.

import { FILTERS, SAMPLE_HZ } from "./filters.js";
import { spelled } from "./leads.js";

export const GUTTER_PX = 64; // for a lead's name and its calibration mark
export const LABEL_ROW_PX = 24;

const CALIBRATION_PX = 16;

export function describeScale({ mmPerS, mmPerMv, filter, guessed }) {
  return `${mmPerS} mm/s · ${guessed ? "the scale is a guess" : `${mmPerMv} mm/mV`} · ${FILTERS[filter].label}`;
}

export class Pen {
  /** `inks` names the colours: trace, label, ectopic, pace, fineGrid and boldGrid. */
  constructor(context, { pxPerMm, mmPerS, mmPerMv, guessed }, inks) {
    this.context = context;
    this.inks = inks;
    this.guessed = guessed;
    this.pxPerMm = pxPerMm;
    this.pxPerSample = (pxPerMm * mmPerS) / SAMPLE_HZ;
    this.pxPerUv = (pxPerMm * mmPerMv) / 1000;
    context.lineJoin = "round";
  }

  /** A lane is { lead, left, y, top, bottom }; `origin` is the sample at its left edge. */
  trace(signal, lane, origin, first, end) {
    const line = new Path2D();
    const missing = new Path2D();
    let down = false;
    let missingFrom = null;
    for (let at = first; at < end; at++) {
      const x = lane.left + (at - origin) * this.pxPerSample;
      const y = lane.y - signal.microvolts(lane.lead, at) * this.pxPerUv;
      if (Number.isNaN(y)) missingFrom ??= x;
      else line[down ? "lineTo" : "moveTo"](x, Math.min(Math.max(y, lane.top), lane.bottom));
      down = !Number.isNaN(y);
      if (missingFrom !== null && (down || at === end - 1)) {
        dashes(missing, missingFrom, x, lane.y);
        missingFrom = null;
      }
    }
    this.stroke(line, this.inks.trace, this.inks.width);
    // Dashed and grey, so that no signal cannot be taken for asystole.
    this.stroke(missing, this.inks.label, 1);
  }

  marks(marks, lanes, origin) {
    const { context, inks } = this;
    context.font = "bold 15px sans-serif";
    context.textAlign = "center";
    for (const { at, label } of marks) {
      const x = lanes[0].left + (at - origin) * this.pxPerSample;
      if (label === "pace") {
        context.fillStyle = inks.pace;
        for (const lane of lanes) context.fillRect(x - 1, lane.y - 34, 2, 26);
      } else {
        context.fillStyle = label === "V" || label === "S" ? inks.ectopic : inks.label;
        context.fillText(label, x, LABEL_ROW_PX - 6);
      }
    }
  }

  /** The lead's name, and a step of 1 mV. */
  gutter(lane) {
    const { context } = this;
    const x = lane.left - CALIBRATION_PX - 8;
    const top = lane.y - 1000 * this.pxPerUv;
    const step = new Path2D(`M${x} ${lane.y}h3V${top}h${CALIBRATION_PX - 6}V${lane.y}h3`);
    this.stroke(step, this.inks.label, 1.5);
    context.textAlign = "left";
    context.font = "10px sans-serif";
    context.fillStyle = this.inks.label;
    context.fillText(this.guessed ? "? mV" : "1 mV", lane.left - GUTTER_PX + 10, lane.y - 4);
    context.font = "bold 16px sans-serif";
    context.fillStyle = this.inks.trace;
    context.fillText(spelled(lane.lead), lane.left - GUTTER_PX + 10, lane.y + 17, GUTTER_PX - 14);
  }

  grid(left, right, bottom) {
    for (const [mm, ink] of [[1, this.inks.fineGrid], [5, this.inks.boldGrid]]) {
      const lines = new Path2D();
      const pitch = mm * this.pxPerMm;
      for (let x = left; x <= right; x += pitch) lines.rect(x, LABEL_ROW_PX, 0.7, bottom);
      for (let y = LABEL_ROW_PX; y <= bottom; y += pitch) lines.rect(left, y, right - left, 0.7);
      this.context.fillStyle = ink;
      this.context.fill(lines);
    }
  }

  stroke(path, ink, width) {
    this.context.strokeStyle = ink;
    this.context.lineWidth = width;
    this.context.stroke(path);
  }
}

/** The dashes are fixed to the screen, so that a line drawn in pieces comes out whole. */
function dashes(path, fromX, toX, y) {
  for (let x = 12 * Math.floor(fromX / 12); x < toX; x += 12) {
    if (x + 5 <= fromX) continue;
    path.moveTo(Math.max(x, fromX), y);
    path.lineTo(Math.min(x + 5, toX), y);
  }
}
