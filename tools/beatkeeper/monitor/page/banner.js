// Alarms on screen. They arrive with the most urgent first.

import { byId, element, setChildren, setText } from "./dom.js";
import { duration } from "./format.js";

// So that priority does not rest on colour alone.
const SIGNS = { high: "!!!", medium: "!!", low: "!" };

export function showAlarms({ alarms, live, audio_paused_s: pausedS }) {
  const calm = element("div", { class: "calm" }, live ? "No alarms" : "Not monitoring");
  setChildren("banner", [alarms, live], () => (alarms.length ? alarms.map(message) : [calm]));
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
  document.title = alarms.length ? `${SIGNS[alarms[0].priority]} ${alarms[0].text}` : "Beatkeeper";
}

export function audiblePriority({ alarms, audio_paused_s: pausedS }) {
  return (!pausedS && alarms.find((alarm) => !alarm.acknowledged)?.priority) || null;
}

const flashes = (alarm) => !alarm.acknowledged && alarm.priority !== "low";

function message(alarm) {
  const notes = [alarm.note, alarm.acknowledged && "✓ acknowledged"].filter(Boolean);
  return element(
    "div",
    {
      class: flashes(alarm) ? "alarm flashing" : "alarm",
      "data-priority": alarm.priority,
      "data-name": alarm.name,
    },
    `${SIGNS[alarm.priority]} ${alarm.text}`,
    ...notes.map((note) => element("small", {}, note)),
  );
}
