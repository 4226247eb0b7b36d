// Joins the parts of the page to the server's updates and to the buttons.

import { NO_SERVER, lastKnown, remindLater } from "./alarms.js";
import { audiblePriority, showAlarms } from "./banner.js";
import { follow, request } from "./connection.js";
import { Controls } from "./controls.js";
import { bindDisplayDialog, loadDisplay } from "./display.js";
import { byId, closeDialogs } from "./dom.js";
import { openStrip, showEvents } from "./events.js";
import { bindLimitsDialog } from "./limits.js";
import { blanked, blinkHeart, showHeading, showNumerics } from "./numerics.js";
import { complain, tick } from "./shell.js";
import { Traces } from "./traces.js";
import { runTrends } from "./trends.js";

const display = loadDisplay();
const traces = new Traces(display);
const controls = new Controls(traces);

let state = {
  source: { name: "Beatkeeper", position_s: null },
  readings: { st_uv: [], electrodes: [], pins: [] },
  switched_on: {},
  limits: [],
  alarms: [],
};
let connected = true;

function show(next) {
  const grave = ({ alarms }) => alarms.filter(({ priority, on }) => priority === "high" && on);
  const fresh = grave(next).some(({ name }) => !grave(state).some((known) => known.name === name));
  if (fresh && traces.frozen) traces.freeze(false);
  state = next;
  showHeading(state);
  showNumerics(state);
  showAlarms(state);
  traces.showState(state);
  controls.show(state);
}

function onUpdate(update) {
  connected = true;
  traces.take(update);
  if (update.state) show(update.state);
  if (update.events) showEvents(update.events, (event) => openStrip(event, traces.scale).catch(complain));
  if (update.marks?.some((mark) => mark.label !== "pace")) blinkHeart();
  tick(audiblePriority(state));
}

function onLost() {
  if (connected) {
    connected = false;
    show({
      ...state,
      live: false,
      notice: "The monitor's server does not answer. Trying again.",
      readings: blanked(state.readings),
      alarms: [...lastKnown(state.alarms), NO_SERVER],
      audio_paused_s: 0,
      recording: null,
      playback: null,
    });
  }
  tick(audiblePriority(state));
}

byId("acknowledge").onclick = () => {
  if (connected) return request("acknowledge", {}).catch(complain);
  show({ ...state, alarms: state.alarms.map((alarm) => ({ ...alarm, acknowledged: true })) });
  remindLater(() => connected || show({ ...state, alarms: [...lastKnown(state.alarms), NO_SERVER] }));
};
byId("pause-audio").onclick = () =>
  request("audio", { paused: !state.audio_paused_s }).catch(complain);
byId("freeze").onclick = () => traces.freeze(!traces.frozen);
for (const button of document.querySelectorAll("[data-close]")) button.onclick = closeDialogs;
addEventListener("keydown", (event) => event.key === "Escape" && closeDialogs());

bindLimitsDialog(() => state.limits);
bindDisplayDialog(display, () => traces.live.measured, () => traces.redraw());
runTrends();
follow(onUpdate, onLost);
