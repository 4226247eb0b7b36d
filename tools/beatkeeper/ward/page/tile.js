// One bed on the ward's page.

import { alarmMessage } from "./alarms.js";
import { byId, element } from "./dom.js";
import { UNKNOWN } from "./format.js";
import { Trace } from "./trace.js";

/** Whether an alarm of this bed should be heard. Someone at the bedside may have quietened it. */
export const sounds = (alarm, bed) => !(alarm.acknowledged || alarm.silenced || bed?.audio_paused);

export class Tile {
  constructor(name, { onSilence, onRemove }) {
    this.root = byId("bed").content.firstElementChild.cloneNode(true);
    this.root.dataset.bed = this.part(".name").textContent = this.part("h2").title = name;
    this.part(".silence").onclick = onSilence;
    this.part(".remove").onclick = onRemove;
    this.trace = new Trace(this.part("canvas"));
    this.view = null;
    this.inSight = true;
    this.observers = [
      new ResizeObserver(([{ contentRect }]) => this.trace.resize(contentRect.width, contentRect.height)),
      new IntersectionObserver((changes) => (this.inSight = changes.at(-1).isIntersecting)),
    ];
    for (const observer of this.observers) observer.observe(this.part("canvas"));
  }

  part(selector) {
    return this.root.querySelector(selector);
  }

  show(view) {
    const { alarms } = view;
    // Rebuilding them would restart their flashing.
    if (JSON.stringify(alarms) !== JSON.stringify(this.view?.alarms)) this.showAlarms(alarms);
    this.view = view;
    this.root.dataset.live = view.live;
    this.part("output").textContent = view.bpm ?? UNKNOWN;
    this.part(".notice").textContent = view.notice;
    this.part(".notice").hidden = !view.notice;
    this.showTags();
    const sounding = alarms.some((alarm) => sounds(alarm, view));
    this.part(".silence").hidden = !sounding;
    this.part(".remove").hidden = sounding || !alarms.some(({ name }) => name === "bed_lost");
  }

  showAlarms([first, ...more]) {
    const parts = first ? [alarmMessage(first)] : [];
    if (more.length) {
      const attributes = { class: "alarm more", "data-priority": more[0].priority };
      parts.push(element("div", attributes, `+${more.length}`));
    }
    this.part(".alarms").replaceChildren(...parts);
    this.part(".alarms").title = first ? [first, ...more].map(({ text }) => text).join("\n") : "";
    this.root.dataset.priority = first?.priority ?? "";
  }

  showTags() {
    const { live, simulated, audio_paused: paused } = this.view;
    const tags = [paused && "audio paused at the bed", live && this.trace.lead, simulated && "simulated"];
    this.part(".tags").textContent = tags.filter(Boolean).join(" · ");
  }

  takeTrace(piece) {
    this.trace.take(piece);
    if (piece.start) this.showTags();
  }

  frame(elapsedS) {
    this.trace.frame(elapsedS, this.view.live && this.inSight);
  }

  remove() {
    for (const observer of this.observers) observer.disconnect();
    this.root.remove();
  }
}
