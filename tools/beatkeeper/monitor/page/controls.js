// The buttons that record, mark, relearn, stop the trigger and move through a file.

import { request } from "./connection.js";
import { byId, openDialog, setText } from "./dom.js";
import { duration } from "./format.js";
import { complain } from "./shell.js";

const UNNAMED_MS = 40_000; // then a mark is made as it stands, while its signal is still kept

const send = (path, body = {}) => request(path, body).catch(complain);

export class Controls {
  constructor(traces) {
    this.state = {};
    this.dragging = false;
    byId("cancel").onclick = () => send("cancel");
    byId("disarm").onclick = () => send("disarm");
    byId("record").onclick = () => send("recording", { on: !this.state.recording });
    byId("open-relearn").onclick = () => openDialog("relearn-dialog");
    byId("relearn-form").onsubmit = () => send("relearn");
    byId("open-mark").onclick = () => openMark(traces.live.end);
    byId("pause-file").onclick = () => send("playback", { paused: !this.state.playback.paused });
    byId("seek").oninput = () => {
      this.dragging = true;
      this.showPosition();
    };
    byId("seek").onchange = async ({ target }) => {
      traces.freeze(false);
      await send("playback", { position_s: Number(target.value) });
      this.dragging = false;
    };
  }

  show(state) {
    const { recording, playback, source, switched_on: on } = (this.state = state);
    byId("trigger-buttons").hidden = !on.trigger;
    setText("record", recording ? "Stop recording" : "Record");
    byId("record").setAttribute("aria-pressed", Boolean(recording));
    byId("playback").hidden = !playback;
    if (!playback) return;
    setText("pause-file", playback.paused ? "Play file" : "Pause file");
    byId("pause-file").setAttribute("aria-pressed", playback.paused);
    byId("seek").max = Math.max(playback.length_s - 1, 0);
    if (!this.dragging && source.position_s !== null) byId("seek").value = source.position_s;
    this.showPosition();
  }

  showPosition() {
    setText("position", `${duration(byId("seek").value)} of ${duration(this.state.playback.length_s)}`);
  }
}

/** The mark is for the moment of the press, and is made however the dialog is left. */
function openMark(at) {
  const dialog = byId("mark-dialog");
  if (dialog.open) return;
  openDialog("mark-dialog");
  dialog.returnValue = byId("mark-text").value = "";
  const timer = setTimeout(() => dialog.close(), UNNAMED_MS);
  dialog.onclose = () => {
    clearTimeout(timer);
    send("mark", { text: [dialog.returnValue, byId("mark-text").value].filter(Boolean).join(": "), at });
  };
}
