// The chest's impedance, swept slowly. It has no scale: it is sized to fill its lane.

import { sharpContext, themeColour } from "./dom.js";
import { SAMPLE_HZ } from "./filters.js";
import { GUTTER_PX } from "./pen.js";

const APART = SAMPLE_HZ / 25; // samples of ECG to one of impedance
const MM_PER_S = 6.25;
const KEPT = 90 * SAMPLE_HZ;
const ERASE_BAR_PX = 18;
const LEAST_SWING_MOHM = 500; // so that in apnoea the heart's ripple is not blown up into breaths

export class Breathing {
  constructor(canvas, display) {
    Object.assign(this, { canvas, display });
    this.points = []; // [at, mohm or null]
  }

  clear() {
    this.points = [];
  }

  take(pieces) {
    const points = pieces.flatMap(({ at, mohm }) => mohm.map((value, i) => [at + i * APART, value]));
    this.points = [...this.points.filter(([at]) => at > points[0][0] - KEPT), ...points];
  }

  draw() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    if (width < 2 * GUTTER_PX) return;
    const context = sharpContext(this.canvas, width, height);
    context.fillStyle = context.strokeStyle = themeColour("resp");
    context.font = "bold 14px sans-serif";
    context.fillText("RESP", 10, height / 2 + 5);

    const pxPerSample = (MM_PER_S * this.display.pxPerMm) / SAMPLE_HZ;
    const span = Math.floor((width - GUTTER_PX - 4) / pxPerSample);
    const oldest = this.points.at(-1)?.[0] - span + ERASE_BAR_PX / pxPerSample;
    const shown = this.points.filter(([at]) => at > oldest);
    const values = shown.map(([, mohm]) => mohm).filter((mohm) => mohm !== null);
    const [low, high] = [Math.min(...values), Math.max(...values)];
    const pxPerMohm = (height - 8) / Math.max(high - low, LEAST_SWING_MOHM);
    let last = -Infinity;
    for (const [at, mohm] of shown) {
      if (mohm === null) continue;
      const joined = at - last < 2 * APART && at % span > last % span;
      const y = height / 2 - (mohm - (low + high) / 2) * pxPerMohm;
      context[joined ? "lineTo" : "moveTo"](GUTTER_PX + (at % span) * pxPerSample, y);
      last = at;
    }
    context.lineWidth = 2;
    context.stroke();
  }
}
