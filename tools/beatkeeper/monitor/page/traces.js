// Feeds the sweep: the live signal, or a frozen copy, with the leads and filter that are chosen.

import { byId, setNotice, setText } from "./dom.js";
import { timeOfDay } from "./format.js";
import { leadsToShow } from "./leads.js";
import { describeScale } from "./pen.js";
import { Signal } from "./signal.js";
import { Sweep } from "./sweep.js";

export class Traces {
  constructor(display) {
    this.display = display;
    this.sweep = new Sweep(byId("sweep"));
    this.live = new Signal([], display.filter, 50);
    this.mainsHz = 50;
    this.still = null;
  }

  take({ start, wave, marks }) {
    if (start) {
      this.mainsHz = start.mains_hz;
      this.live = new Signal(start.leads, this.display.filter, this.mainsHz);
    }
    if (wave) this.live.append(wave);
    if (marks) this.live.addMarks(marks);
    if (start) this.redraw();
    else if (marks) this.sweep.showMarks(marks);
  }

  showState(state) {
    if (this.sweep.coasting && state.live) this.sweep.playhead.at = null;
    this.sweep.coasting = !state.live;
    setNotice("trace-notice", state.notice);
  }

  get frozen() {
    return this.still !== null;
  }

  freeze(frozen) {
    this.still = frozen ? this.live : null;
    setNotice("frozen", frozen && `Frozen at ${timeOfDay(Date.now() / 1000)}`);
    byId("freeze").setAttribute("aria-pressed", frozen);
    this.redraw();
  }

  redraw() {
    const { display } = this;
    this.live = this.live.refiltered(display.filter, this.mainsHz);
    this.still &&= this.still.refiltered(display.filter, this.mainsHz);
    const signal = this.still ?? this.live;
    this.sweep.frozen = this.frozen;
    this.sweep.show(signal, leadsToShow(signal.measured, display.leads), display);
    setText("scale", describeScale(display));
  }
}
