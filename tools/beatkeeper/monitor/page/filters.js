// Display filters. They shape only the picture: the device decides, and records, without them.

export const SAMPLE_HZ = 500;

export const FILTERS = {
  monitor: { label: "Monitor 0.5–40 Hz", lowHz: 0.5, highHz: 40 },
  diagnostic: { label: "Diagnostic, from 0.05 Hz", lowHz: 0.05, highHz: null },
};

const NOTCH_Q = 8;

class Biquad {
  /** `numerator` gives the three feed-forward weights from the cosine of the corner. */
  constructor(cornerHz, q, numerator) {
    const angle = (2 * Math.PI * cornerHz) / SAMPLE_HZ;
    const damping = Math.sin(angle) / (2 * q);
    const scaled = (weights) => weights.map((weight) => weight / (1 + damping));
    [this.b0, this.b1, this.b2] = scaled(numerator(Math.cos(angle)));
    [this.a1, this.a2] = scaled([-2 * Math.cos(angle), 1 - damping]);
    this.clear();
  }

  clear() {
    this.z1 = this.z2 = 0;
  }

  step(x) {
    const y = this.b0 * x + this.z1;
    this.z1 = this.b1 * x - this.a1 * y + this.z2;
    this.z2 = this.b2 * x - this.a2 * y;
    return y;
  }
}

export class DisplayFilter {
  constructor(name, mainsHz) {
    const { lowHz, highHz } = FILTERS[name];
    this.drift = 1 - Math.exp((-2 * Math.PI * lowHz) / SAMPLE_HZ);
    this.sections = [];
    if (highHz) {
      this.sections.push(
        new Biquad(highHz, Math.SQRT1_2, (cos) => [(1 - cos) / 2, 1 - cos, (1 - cos) / 2]),
        new Biquad(mainsHz, NOTCH_Q, (cos) => [1, -2 * cos, 1]),
      );
    }
    this.baseline = NaN;
  }

  /** NaN stays NaN, and the filter starts afresh after it: an electrode returns at a new offset. */
  run(samples) {
    return samples.map((x, at) => {
      if (Number.isNaN(x)) return (this.baseline = NaN);
      if (Number.isNaN(this.baseline)) this.restart(samples.subarray(at, at + SAMPLE_HZ));
      let y = x - this.baseline;
      this.baseline += this.drift * y;
      for (const section of this.sections) y = section.step(y);
      return y;
    });
  }

  restart(ahead) {
    const sorted = ahead.filter((x) => !Number.isNaN(x)).sort();
    this.baseline = sorted[sorted.length >> 1];
    for (const section of this.sections) section.clear();
  }
}
