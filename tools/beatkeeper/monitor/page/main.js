// Joins the parts of the page to the server's updates and to the buttons.

import { audiblePriority, showAlarms } from "./banner.js";
import { follow, request } from "./connection.js";
import { bindDisplayDialog, loadDisplay } from "./display.js";
import { byId, closeDialogs, setText } from "./dom.js";
import { openStrip, showEvents } from "./events.js";
import { timeOfDay } from "./format.js";
import { bindLimitsDialog } from "./limits.js";
import { blanked, blinkHeart, showHeading, showNumerics } from "./numerics.js";
import { Tones } from "./tones.js";
import { Traces } from "./traces.js";
import { runTrends } from "./trends.js";

const COMPLAINT_MS = 6000;
const NO_SERVER = { name: "no_server", text: "No connection", priority: "medium", on: true };

const display = loadDisplay();
const tones = new Tones((blocked) => (byId("sound-blocked").hidden = !blocked));
const traces = new Traces(display);

let state = {
  source: { name: "Beatkeeper", position_s: null },
  readings: { st_uv: [], electrodes: [], pins: [] },
  limits: [],
  alarms: [],
};
let connected = true;

function show(next) {
  const known = state.alarms.map((alarm) => alarm.name);
  const fresh = next.alarms.some((alarm) => alarm.priority === "high" && !known.includes(alarm.name));
  if (fresh && traces.frozen) traces.freeze(false);
  state = next;
  showHeading(state);
  showNumerics(state);
  showAlarms(state);
  traces.showState(state);
}

function onUpdate(update) {
  connected = true;
  traces.take(update);
  if (update.state) show(update.state);
  if (update.events) showEvents(update.events, (event) => openStrip(event, display).catch(complain));
  if (update.marks?.some((mark) => mark.label !== "pace")) blinkHeart();
  tick();
}

function onLost() {
  if (connected) {
    connected = false;
    const urgent = state.alarms.filter((alarm) => alarm.priority === "high");
    show({
      ...state,
      live: false,
      notice: "The monitor's server does not answer. Trying again.",
      readings: blanked(state.readings),
      alarms: [...urgent.map((alarm) => ({ ...alarm, on: false, note: "last known" })), NO_SERVER],
      audio_paused_s: 0,
      recording: null,
    });
  }
  tick();
}

function tick() {
  setText("clock", timeOfDay(Date.now() / 1000));
  tones.sound(audiblePriority(state));
}

let complaintTimer = 0;

function complain(error) {
  setText("complaint", error.message);
  clearTimeout(complaintTimer);
  complaintTimer = setTimeout(() => setText("complaint", ""), COMPLAINT_MS);
}

byId("acknowledge").onclick = () => {
  if (connected) request("acknowledge", {}).catch(complain);
  else show({ ...state, alarms: state.alarms.map((alarm) => ({ ...alarm, acknowledged: true })) });
};
byId("pause-audio").onclick = () =>
  request("audio", { paused: !state.audio_paused_s }).catch(complain);
byId("freeze").onclick = () => traces.freeze(!traces.frozen);
for (const button of document.querySelectorAll("[data-close]")) button.onclick = closeDialogs;
addEventListener("keydown", (event) => event.key === "Escape" && closeDialogs());

function keepScreenOn() {
  if (!document.hidden) navigator.wakeLock?.request().catch(() => {}); // refused on a low battery
}
document.addEventListener("visibilitychange", keepScreenOn);
keepScreenOn();

// The cookie has taken over from a token in the address, which need not stay in view.
history.replaceState(null, "", location.pathname);
bindLimitsDialog(() => state.limits);
bindDisplayDialog(display, () => traces.live.measured, () => traces.redraw());
runTrends();
follow(onUpdate, onLost);
