// Turns samples that arrive in bursts into a steady sweep.

import { SAMPLE_HZ } from "./filters.js";

const AIM_S = 0.03; // behind the newest sample, on average
const FURTHEST_S = 0.1;
const CATCH_UP_PER_S = 4;

export class Playhead {
  constructor() {
    this.at = null;
  }

  /** Move on by `elapsedS`, not beyond `newest`, unless `coasting` wipes a dead trace away. */
  advance(elapsedS, newest, coasting) {
    if (coasting) {
      this.at = (this.at ?? newest) + elapsedS * SAMPLE_HZ;
    } else {
      const behindS = (newest - (this.at ?? 0)) / SAMPLE_HZ - elapsedS;
      const pace = 1 + CATCH_UP_PER_S * (behindS - AIM_S);
      const steady = (this.at ?? 0) + Math.max(pace, 0) * elapsedS * SAMPLE_HZ;
      this.at = Math.min(Math.max(steady, newest - FURTHEST_S * SAMPLE_HZ), newest);
    }
    return Math.floor(this.at);
  }
}
