// Calipers: drag across a still ECG to measure it, drag an end to adjust, or the middle to march.

import { element } from "./dom.js";

const GRIP_PX = 14;
const NUDGES = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export class Calipers {
  /** They lie over `sheet`. `scale` gives the display's, and `onReading` is given text to show. */
  constructor(sheet, scale, onReading) {
    Object.assign(this, { sheet, scale, onReading });
    this.ends = null; // [{ x, y }, { x, y }], in CSS pixels of the sheet
    this.box = element("div", { class: "calipers", hidden: "" });
    sheet.append(this.box);
    sheet.onpointerdown = (event) => this.grab(event);
    sheet.onkeydown = (event) => this.nudge(event);
    this.enable(false);
  }

  enable(enabled) {
    this.enabled = enabled;
    this.sheet.classList.toggle("measuring", enabled);
    this.sheet.tabIndex = enabled ? 0 : -1;
    this.set(null);
  }

  grab(down) {
    if (!this.enabled || down.button) return;
    const { sheet, ends } = this;
    const start = this.pointOf(down);
    const near = ends?.findIndex(({ x }) => Math.abs(x - start.x) < GRIP_PX) ?? -1;
    const between = ends && (ends[0].x - start.x) * (ends[1].x - start.x) < 0;
    sheet.setPointerCapture(down.pointerId);
    sheet.onpointermove = (move) => {
      const to = this.pointOf(move);
      const carried = ({ x, y }) => ({ x: x + to.x - start.x, y: y + to.y - start.y });
      if (near >= 0) this.set([ends[1 - near], carried(ends[near])]);
      else this.set(between ? ends.map(carried) : [start, to]);
    };
    sheet.onlostpointercapture = () => (sheet.onpointermove = null);
  }

  nudge(event) {
    const step = NUDGES[event.key];
    if (!step || !this.ends) return;
    event.preventDefault();
    const [fixed, { x, y }] = this.ends;
    this.set([fixed, { x: x + step[0], y: y + step[1] }]);
  }

  pointOf({ clientX, clientY }) {
    const { left, top, width, height } = this.sheet.getBoundingClientRect();
    const within = (value, most) => Math.min(Math.max(value, 0), most);
    return { x: within(clientX - left, width), y: within(clientY - top, height) };
  }

  set(ends) {
    this.ends = ends;
    this.box.hidden = !ends;
    if (!ends) return this.onReading("Drag to measure");
    const [a, b] = ends;
    const [width, height] = [Math.abs(a.x - b.x), Math.abs(a.y - b.y)];
    const place = { left: Math.min(a.x, b.x), top: Math.min(a.y, b.y), width, height };
    for (const [name, px] of Object.entries(place)) this.box.style.setProperty(`--${name}`, `${px}px`);
    const { pxPerMm, mmPerS, mmPerMv, guessed } = this.scale();
    const ms = Math.round((1000 * width) / pxPerMm / mmPerS);
    const parts = [
      `${ms} ms`,
      ms >= 100 && `${Math.round(60000 / ms)} bpm`,
      !guessed && `${(height / pxPerMm / mmPerMv).toFixed(2)} mV`,
    ];
    this.onReading(parts.filter(Boolean).join(" · "));
  }
}
