// Feeds the sweep: the live signal, or a frozen copy that can be scrolled back and measured.

import { Breathing } from "./breathing.js";
import { Calipers } from "./calipers.js";
import { byId, setNotice, setText } from "./dom.js";
import { SAMPLE_HZ } from "./filters.js";
import { duration, timeOfDay } from "./format.js";
import { leadsToShow } from "./leads.js";
import { describeScale } from "./pen.js";
import { Signal } from "./signal.js";
import { Sweep } from "./sweep.js";

const CAPACITY = 1 << 17; // 4 min 22 s

export class Traces {
  constructor(display) {
    this.display = display;
    this.sweep = new Sweep(byId("sweep"));
    this.breathing = new Breathing(byId("breathing"), display);
    this.calipers = new Calipers(byId("paper"), () => this.scale, (text) => setText("reading", text));
    this.live = new Signal([], display.filter, 50);
    this.still = null;
    this.guessed = false; // whether the input's scale is a guess
    byId("scroll").oninput = ({ target }) => this.scrollTo(Number(target.value));
    byId("earlier").onclick = () => this.scrollTo(this.sweep.head - this.sweep.span / 2);
    byId("later").onclick = () => this.scrollTo(this.sweep.head + this.sweep.span / 2);
    byId("paper").addEventListener("wheel", (event) => this.wheel(event), { passive: false });
  }

  get scale() {
    return { ...this.display, guessed: this.guessed };
  }

  take({ start, wave, marks, breathing }) {
    if (start) {
      this.live = new Signal(start.leads, this.display.filter, start.mains_hz, CAPACITY);
      this.breathing.clear();
    }
    if (wave) this.live.append(wave);
    if (marks) this.live.addMarks(marks);
    if (start) this.redraw();
    else if (marks) this.sweep.showMarks(marks);
    if (breathing) this.breathing.take(breathing);
    if ((start || breathing) && !this.frozen) this.breathing.draw();
  }

  showState({ live, notice, source, switched_on: on }) {
    if (this.sweep.coasting && live) this.sweep.playhead.at = null;
    this.sweep.coasting = !live;
    setNotice("trace-notice", notice);
    byId("breathing").hidden = !on.breathing;
    if (!live) {
      this.breathing.clear();
      this.breathing.draw();
    }
    if (Boolean(source.scale_is_guess) !== this.guessed) {
      this.guessed = !this.guessed;
      this.redraw();
    }
  }

  get frozen() {
    return this.still !== null;
  }

  freeze(frozen) {
    this.still = frozen && this.live.end !== null ? this.live.copy() : null;
    this.frozenUnixS = Date.now() / 1000;
    this.sweep.head = this.live.end ?? 0;
    byId("review-bar").hidden = !this.frozen;
    byId("freeze").setAttribute("aria-pressed", this.frozen);
    this.redraw();
  }

  /** Put the sample `end` at the right edge. */
  scrollTo(end) {
    const { sweep, still } = this;
    const earliest = Math.min(still.first + sweep.span, still.end);
    const head = Math.round(Math.min(Math.max(end, earliest), still.end));
    Object.assign(byId("scroll"), { min: earliest, max: still.end, value: head });
    const backS = Math.round((still.end - head) / SAMPLE_HZ);
    const back = backS ? `, ${duration(backS)} back` : "";
    setText("frozen", `Frozen at ${timeOfDay(this.frozenUnixS)}${back}`);
    sweep.holdAt(head);
  }

  wheel(event) {
    if (!this.frozen || event.ctrlKey) return;
    event.preventDefault();
    this.scrollTo(this.sweep.head + (event.deltaX + event.deltaY) / this.sweep.pen.pxPerSample);
  }

  redraw() {
    const { display, scale } = this;
    this.live = this.live.through(display.filter);
    this.still &&= this.still.through(display.filter);
    const signal = this.still ?? this.live;
    this.sweep.frozen = this.frozen;
    this.sweep.show(signal, leadsToShow(signal.measured, display.leads), scale);
    this.calipers.enable(this.frozen);
    if (this.frozen) this.scrollTo(this.sweep.head);
    setText("scale", describeScale(scale));
  }
}
