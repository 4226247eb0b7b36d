// What an alarm looks like, on the monitor and on the ward.

import { element } from "./dom.js";

// So that priority does not rest on colour alone.
const SIGNS = { high: "!!!", medium: "!!", low: "!" };

export const NO_SERVER = { name: "no_server", text: "No connection", priority: "medium", on: true };

let reminder;

/** A page without its server ends a silence itself. */
export function remindLater(remind) {
  clearTimeout(reminder);
  reminder = setTimeout(remind, 120_000);
}

export const signed = (alarm) => `${SIGNS[alarm.priority]} ${alarm.text}`;

export const flashes = (alarm) => !alarm.acknowledged && alarm.priority !== "low";

/** What stays on show when the server is lost. One that had ended still says so. */
export function lastKnown(alarms) {
  return alarms
    .filter((alarm) => alarm.priority === "high")
    .map((alarm) => (alarm.on ? { ...alarm, on: false, note: "last known" } : alarm));
}

export function alarmMessage(alarm) {
  const notes = [alarm.note, alarm.acknowledged ? "✓ acknowledged" : alarm.silenced && "silenced"];
  return element(
    "div",
    {
      class: flashes(alarm) ? "alarm flashing" : "alarm",
      "data-priority": alarm.priority,
      "data-name": alarm.name,
    },
    element("span", {}, signed(alarm)),
    ...notes.filter(Boolean).map((note) => element("small", {}, note)),
  );
}
