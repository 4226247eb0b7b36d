// The recent signal, filtered for display. Time is a count of samples; NaN is a missing one.

import { DisplayFilter } from "./filters.js";
import { availableLeads } from "./leads.js";

export class Signal {
  /** It holds the last `capacity` samples: 16 s unless told. */
  constructor(measured, filterName, mainsHz, capacity = 1 << 13) {
    const blankRow = () => new Float32Array(capacity).fill(NaN);
    Object.assign(this, { measured, filterName, mainsHz, capacity });
    this.leads = availableLeads(measured);
    this.raw = measured.map(blankRow);
    this.filtered = measured.map(blankRow);
    this.filters = measured.map(() => new DisplayFilter(filterName, mainsHz));
    this.marks = []; // { at, label }: a beat's label, or "pace"
    this.first = this.end = null;
  }

  /** `rows` hold microvolts for each measured lead, and null where there is no sample. */
  append({ first, rows }) {
    if (this.end === null) this.first = this.end = first;
    const skipped = Math.min(first - this.end, this.capacity);
    if (skipped > 0) this.store(first - skipped, rows.map(() => new Float32Array(skipped).fill(NaN)));
    this.store(first, rows.map((row) => Float32Array.from(row, (value) => value ?? NaN)));
  }

  store(first, rows) {
    rows.forEach((samples, row) => {
      this.filters[row].run(samples).forEach((value, i) => {
        this.raw[row][(first + i) % this.capacity] = samples[i];
        this.filtered[row][(first + i) % this.capacity] = value;
      });
    });
    this.end = first + rows[0].length;
    this.first = Math.max(this.first, this.end - this.capacity);
  }

  addMarks(marks) {
    this.marks = [...this.marks.filter((mark) => mark.at >= this.first), ...marks];
  }

  microvolts(lead, at) {
    if (at < this.first || at >= this.end) return NaN;
    let sum = 0;
    for (const [row, weight] of this.leads.get(lead)) {
      sum += weight * this.filtered[row][at % this.capacity];
    }
    return sum;
  }

  /** One that keeps what this holds now. */
  copy() {
    const copy = Object.assign(Object.create(Signal.prototype), this);
    copy.raw = this.raw.map((row) => row.slice());
    copy.filtered = this.filtered.map((row) => row.slice());
    return copy;
  }

  /** The same signal through a filter of choice. */
  through(filterName) {
    if (filterName === this.filterName) return this;
    const copy = new Signal(this.measured, filterName, this.mainsHz, this.capacity);
    copy.marks = this.marks;
    if (this.end === null) return copy;
    const span = { length: this.end - this.first };
    const unrolled = (ring) => Float32Array.from(span, (_, i) => ring[(this.first + i) % this.capacity]);
    copy.append({ first: this.first, rows: this.raw.map(unrolled) });
    return copy;
  }
}
