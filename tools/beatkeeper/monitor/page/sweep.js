// The sweeping traces. Each frame repaints only the sliver of the canvas that has changed.

import { sharpContext, themeColour } from "./dom.js";
import { GUTTER_PX, LABEL_ROW_PX, Pen } from "./pen.js";
import { Playhead } from "./playhead.js";

const ERASE_BAR_PX = 18;
const MARK_REACH_PX = 10;
const MOST_ROWS = 6;
const TWO_COLUMNS_FROM_PX = 640;

export class Sweep {
  constructor(canvas) {
    this.canvas = canvas;
    this.signal = this.pen = null;
    this.leads = [];
    this.frozen = false;
    this.coasting = false;
    this.playhead = new Playhead();
    this.span = 0; // the samples in one pass
    this.head = 0; // the sample after the last that is drawn
    this.frameMs = performance.now();
    new ResizeObserver(() => this.layOut()).observe(canvas);
    requestAnimationFrame((nowMs) => this.frame(nowMs));
  }

  show(signal, leads, display) {
    Object.assign(this, { signal, leads, display });
    this.canvas.setAttribute("aria-label", `ECG: ${leads.join(", ")}`);
    this.layOut();
  }

  layOut() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    this.pen = null;
    if (!this.leads.length || width < 2 * GUTTER_PX) return;
    const count = this.leads.length > MOST_ROWS && width >= TWO_COLUMNS_FROM_PX ? 2 : 1;
    const rows = Math.ceil(this.leads.length / count);
    document.documentElement.style.setProperty("--rows", rows);
    const pitch = (height - LABEL_ROW_PX) / rows;
    this.columns = Array.from({ length: count }, (_, column) =>
      this.leads.slice(column * rows, (column + 1) * rows).map((lead, row) => ({
        lead,
        left: Math.round((column * width) / count) + GUTTER_PX,
        y: Math.round(LABEL_ROW_PX + (row + 0.58) * pitch),
        top: LABEL_ROW_PX,
        bottom: height - 1,
      })),
    );
    this.height = height;
    this.laneWidth = Math.floor(width / count) - GUTTER_PX - 4;
    this.pen = new Pen(sharpContext(this.canvas, width, height), this.display, inks());
    this.span = Math.floor(this.laneWidth / this.pen.pxPerSample);
    for (const lane of this.columns.flat()) this.pen.gutter(lane);
    this.paint(0, this.laneWidth);
  }

  frame(nowMs) {
    requestAnimationFrame((nextMs) => this.frame(nextMs));
    const elapsedS = Math.max(nowMs - this.frameMs, 0) / 1000;
    this.frameMs = nowMs;
    if (!this.pen || this.signal.end === null || this.frozen) return;
    const before = this.head;
    this.head = this.playhead.advance(elapsedS, this.signal.end, this.coasting);
    if (this.head < before || this.head - before > this.span / 2) this.paint(0, this.laneWidth);
    else if (this.head > before) this.repaint(before, this.head, ERASE_BAR_PX + MARK_REACH_PX);
  }

  /** While frozen, time runs from left to right in one pass, which ends at the sample `head`. */
  holdAt(head) {
    this.head = head;
    if (this.pen) this.paint(0, this.laneWidth);
  }

  /** A beat's label comes after its trace. */
  showMarks(marks) {
    if (!this.pen || this.frozen) return;
    for (const { at } of marks) this.repaint(at, at, MARK_REACH_PX);
  }

  repaint(first, end, aheadPx) {
    const { pxPerSample } = this.pen;
    const left = (first % this.span) * pxPerSample - MARK_REACH_PX;
    const right = left + MARK_REACH_PX + (end - first) * pxPerSample + aheadPx;
    this.paint(Math.max(left, 0), Math.min(right, this.laneWidth));
    if (right > this.laneWidth) this.paint(0, right - this.span * pxPerSample);
  }

  /** Paint each column between two distances from its left edge. */
  paint(fromPx, toPx) {
    const { context } = this.pen;
    const snap = (x, round) => round(x * devicePixelRatio) / devicePixelRatio;
    for (const lanes of this.columns) {
      const left = snap(lanes[0].left + fromPx, Math.floor);
      const width = snap(lanes[0].left + toPx, Math.ceil) - left;
      context.save();
      context.beginPath();
      context.rect(left, 0, width, this.height);
      context.clip();
      context.fillStyle = "#000";
      context.fill();
      if (this.frozen) this.pen.grid(lanes[0].left, lanes[0].left + this.laneWidth, this.height);
      const origin = this.head - (this.frozen ? this.span : this.head % this.span);
      this.paintPass(lanes, origin, fromPx, toPx);
      this.paintPass(lanes, origin - this.span, fromPx, toPx);
      context.restore();
    }
  }

  /** What is left on screen of the pass that began at the sample `origin`. */
  paintPass(lanes, origin, fromPx, toPx) {
    const { pen, signal } = this;
    const samples = (px) => Math.round(px / pen.pxPerSample);
    const erased = this.frozen ? 0 : samples(ERASE_BAR_PX);
    const oldest = Math.max(origin, signal.first, this.head - this.span + erased);
    const first = Math.max(oldest, origin + samples(fromPx - MARK_REACH_PX));
    const end = Math.min(this.head, origin + this.span, origin + samples(toPx + MARK_REACH_PX));
    if (first >= end) return;
    for (const lane of lanes) pen.trace(signal, lane, origin, first, end);
    pen.marks(signal.marks.filter(({ at }) => at >= first && at < end), lanes, origin);
  }
}

function inks() {
  return {
    trace: themeColour("ecg"),
    width: 2,
    label: themeColour("dim"),
    ectopic: themeColour("ectopy"),
    pace: themeColour("text"),
    fineGrid: "#14181c",
    boldGrid: "#39424b",
  };
}
