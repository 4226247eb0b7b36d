// One bed's sweeping lead. It draws only what is new, since a page may hold dozens.

import { sharpContext, themeColour } from "./dom.js";
import { SAMPLE_HZ } from "./filters.js";
import { Pen } from "./pen.js";
import { Signal } from "./signal.js";

const SPAN_S = [4, 12]; // at least and at most; between them the speed is 25 mm/s
const PX_PER_MM = 96 / 25.4;
const BEHIND_S = 0.6; // the newest sample, to ride over the pauses between messages
const FURTHEST_S = 1.5;
const CATCH_UP_PER_S = 0.3;
const MARGIN_PX = 10; // for the bar of 1 mV
const ERASE_PX = 10;
// The tile's height. The first is the greatest gain, at which asystole still looks flat.
const HEIGHTS_UV = [2000, 3000, 4500, 7000, 10000];
const ZERO = 0.6; // of the way down

export class Trace {
  constructor(canvas) {
    this.canvas = canvas;
    this.signal = this.pen = this.at = null;
    this.head = 0; // the sample after the last that is drawn
    this.heightUv = HEIGHTS_UV[0];
  }

  take({ start, lead, mains_hz: mainsHz, first, uv, marks }) {
    if (start) {
      this.signal = new Signal([lead], "monitor", mainsHz);
      Object.assign(this, { lead, at: null, pen: null });
      this.canvas.setAttribute("aria-label", `ECG: ${lead}`);
    }
    this.signal.append({ first, rows: [uv] });
    if (marks.length) this.signal.addMarks(marks); // of pacemaker pulses
  }

  resize(width, height) {
    Object.assign(this, { width, height, pen: null });
  }

  /** A bed that is not live has no trace: an old one could be taken for the present. */
  frame(elapsedS, live) {
    if (!live || !this.signal || !(this.width > 2 * MARGIN_PX)) {
      if (this.drawn) this.canvas.getContext("2d").clearRect(0, 0, this.canvas.width, this.canvas.height);
      this.drawn = false;
      this.pen = this.at = null;
      return;
    }
    const { end } = this.signal;
    const behindS = (end - (this.at ?? -Infinity)) / SAMPLE_HZ - elapsedS;
    if (behindS > FURTHEST_S) this.at = end - BEHIND_S * SAMPLE_HZ;
    else this.at = Math.min(this.at + (1 + CATCH_UP_PER_S * (behindS - BEHIND_S)) * elapsedS * SAMPLE_HZ, end);
    const before = this.head;
    this.head = Math.max(Math.floor(this.at), 0);
    const wrapped = this.pen && Math.floor(before / this.span) !== Math.floor(this.head / this.span);
    if (!this.pen || this.head - before > this.span / 2 || (wrapped && this.fit())) this.layOut();
    else this.draw(before, this.head);
  }

  /** Choose the gain for the last pass, and say whether it changed. It is slow to grow again. */
  fit() {
    let neededUv = 0;
    for (let at = this.head - this.span; at < this.signal.end; at++) {
      const uv = this.signal.microvolts(this.lead, at);
      neededUv = Math.max(neededUv, uv / ZERO || 0, -uv / (1 - ZERO) || 0);
    }
    const before = this.heightUv;
    const holds = (uv) => uv * (uv < before ? 0.8 : 1) >= neededUv;
    this.heightUv = HEIGHTS_UV.find(holds) ?? HEIGHTS_UV.at(-1);
    return this.heightUv !== before;
  }

  layOut() {
    const { width, height } = this;
    const lengthMm = (width - MARGIN_PX) / PX_PER_MM;
    const spanS = Math.min(Math.max(lengthMm / 25, SPAN_S[0]), SPAN_S[1]);
    this.span = Math.round(spanS * SAMPLE_HZ);
    this.fit();
    const mmPerMv = (1000 * height) / this.heightUv / PX_PER_MM;
    const scale = { pxPerMm: PX_PER_MM, mmPerS: lengthMm / spanS, mmPerMv };
    const inks = { trace: themeColour("ecg"), label: themeColour("dim"), width: height > 80 ? 2 : 1.3 };
    this.pen = new Pen(sharpContext(this.canvas, width, height), scale, inks);
    this.lane = { lead: this.lead, left: MARGIN_PX, y: ZERO * height, top: 1, bottom: height - 1 };
    const barPx = 1000 * this.pen.pxPerUv;
    this.pen.context.fillStyle = inks.label;
    this.pen.context.fillRect(4, this.lane.y - barPx, 2, barPx);
    this.draw(Math.max(this.head - this.span, this.signal.first), this.head);
    this.drawn = true;
  }

  draw(first, end) {
    const { pen, lane, signal } = this;
    const x = (samples) => lane.left + samples * pen.pxPerSample;
    for (let origin = first - (first % this.span); origin < end; origin += this.span) {
      const [from, to] = [Math.max(first, origin), Math.min(end, origin + this.span)];
      const left = from === origin ? lane.left - 1 : x(from - origin) + 2;
      pen.context.fillStyle = "#000";
      pen.context.fillRect(left, 0, x(to - origin) + ERASE_PX - left, this.height);
      pen.trace(signal, lane, origin, Math.max(from - 1, origin), to);
      pen.context.fillStyle = "#fff";
      for (const { at } of signal.marks) {
        if (at >= from && at < to) pen.context.fillRect(x(at - origin) - 1, 0, 2, 0.3 * this.height);
      }
    }
  }
}
