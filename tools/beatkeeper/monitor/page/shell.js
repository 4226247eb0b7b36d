// What both pages do about their frame: sound, clock, complaints and staying awake.

import { byId, setText } from "./dom.js";
import { timeOfDay } from "./format.js";
import { Tones } from "./tones.js";

const COMPLAINT_MS = 6000;

const tones = new Tones((blocked) => (byId("sound-blocked").hidden = !blocked));
let complaintTimer = 0;

/** Call this often, with the priority that should sound or null. */
export function tick(priority) {
  setText("clock", timeOfDay(Date.now() / 1000));
  tones.sound(priority);
}

export function complain(error) {
  setText("complaint", error.message);
  clearTimeout(complaintTimer);
  complaintTimer = setTimeout(() => setText("complaint", ""), COMPLAINT_MS);
}

// All that flashes does so in step, and keeps its rhythm when a changing value redraws it.
addEventListener("animationstart", ({ target }) => {
  for (const animation of target.getAnimations()) animation.startTime = 0;
});

function keepScreenOn() {
  if (!document.hidden) navigator.wakeLock?.request().catch(() => {}); // refused on a low battery
}
document.addEventListener("visibilitychange", keepScreenOn);
keepScreenOn();

// The cookie has taken over from a token in the address, which need not stay in view.
history.replaceState(null, "", location.pathname);
