// Alarms on screen. They arrive with the most urgent first.

import { alarmMessage, flashes, signed } from "./alarms.js";
import { byId, element, setChildren, setText } from "./dom.js";
import { duration } from "./format.js";

export function showAlarms({ alarms, live, audio_paused_s: pausedS }) {
  const calm = element("div", { class: "calm" }, live ? "No alarms" : "Not monitoring");
  setChildren("banner", [alarms, live], () => (alarms.length ? alarms.map(alarmMessage) : [calm]));
  for (const tile of document.querySelectorAll(".tile")) {
    const alarm = alarms.find((each) => `${each.tile}-tile` === tile.id && each.on);
    if (alarm) tile.dataset.priority = alarm.priority;
    else delete tile.dataset.priority;
    tile.classList.toggle("flashing", Boolean(alarm && flashes(alarm)));
  }
  byId("audio-paused").hidden = !pausedS;
  setText("pause-left", `Audio paused ${duration(pausedS ?? 0)}`);
  setText("pause-audio", pausedS ? "Resume audio" : "Pause audio");
  byId("pause-audio").setAttribute("aria-pressed", pausedS > 0);
  byId("acknowledge").classList.toggle("wanted", alarms.some((alarm) => !alarm.acknowledged));
  document.title = alarms.length ? signed(alarms[0]) : "Beatkeeper";
}

export function audiblePriority({ alarms, audio_paused_s: pausedS, playback }) {
  return (!pausedS && !playback?.paused && alarms.find((alarm) => !alarm.acknowledged)?.priority) || null;
}
