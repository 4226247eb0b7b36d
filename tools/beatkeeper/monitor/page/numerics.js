// The heading and the tiles. A value that is null is not known, and is shown so.

import { byId, element, setChildren, setNotice, setText } from "./dom.js";
import { UNKNOWN, duration, stMillimetres } from "./format.js";
import { inStandardOrder, spelled } from "./leads.js";

const MOST_LARGE_ST = 2;
const PINS = { rate_alarm: "Alarm out", defib_trigger: "Shock pulse", sync: "R sync", fault: "Fault" };

const ordered = (pairs) => inStandardOrder(pairs, ([name]) => name);

export function showHeading({ source, recording, alarms_off: off = [] }) {
  setText("source", source.name);
  byId("simulated").hidden = !source.simulated;
  const details = [
    source.position_s !== null && `at ${duration(source.position_s)}`,
    source.board,
    source.rate_hz && `${source.rate_hz} Hz`,
    source.measured_hz && `measured ${source.measured_hz.toFixed(1)} Hz`,
  ];
  setText("board", details.filter(Boolean).join(" · "));
  setNotice("alarms-off", off.length > 0 && `Alarms off: ${off.join(", ")}`);
  setNotice("recording", recording && `● REC ${duration(recording.seconds)}`);
  byId("recording").title = recording?.name ?? "";
}

export function showNumerics({ readings, limits, source, switched_on: on }) {
  const limit = (name) => limits.find((each) => each.name === name)?.value ?? "";
  setText("rate", readings.bpm ?? UNKNOWN);
  setText("rate-unit", readings.rate_from_beats === false ? "bpm, counted from waves" : "bpm");
  setText("rate-limits", `${limit("alarm.rate_high")}\n${limit("alarm.rate_low")}`);
  showRhythm(readings, on);

  byId("resp-tile").hidden = !on.breathing;
  setText("resp", readings.breaths_per_min ?? UNKNOWN);
  setText("resp-limits", `${limit("alarm.resp_high")}\n${limit("alarm.resp_low")}`);

  const switchedOff = source.scale_is_guess ? "Not assessed: the scale is a guess" : "Switched off";
  setNotice("st-note", on.st === false ? switchedOff : readings.st_note);
  const stLimits = ["alarm.st_low_uv", "alarm.st_high_uv"].map(limit);
  setText("st-limits", stLimits.includes("") ? "" : stLimits.map(stMillimetres).join(" to "));
  byId("st").classList.toggle("many", readings.st_uv.length > MOST_LARGE_ST);
  setChildren("st", [readings.st_uv, readings.st_unreliable ?? []], ([levels, unreliable]) =>
    (levels.length > MOST_LARGE_ST ? ordered(levels) : levels).flatMap(([lead, uv]) => [
      element("dt", {}, spelled(lead)),
      unreliable.includes(lead)
        ? element("dd", { class: "unreliable", title: "Unreliable" }, `?${stMillimetres(uv)}`)
        : element("dd", {}, stMillimetres(uv)),
    ]),
  );

  setText("quality", readings.quality?.text ?? UNKNOWN);
  byId("quality").dataset.level = readings.quality?.level ?? "";
  setChildren("electrodes", readings.electrodes, (electrodes) =>
    ordered(electrodes).map(([name, off]) => lamp(name, off, ["on", "off"], off ? `${name} off` : name)),
  );

  setText("trigger", readings.trigger?.text ?? "Unknown");
  byId("trigger").dataset.armed = readings.trigger?.armed ?? "";
  const advised = readings.trigger?.advised;
  setText("advice", { true: "⚡ SHOCK ADVISED", false: "No shock advised" }[advised] ?? "");
  byId("advice-by-rate").hidden = !advised;
  byId("advice").dataset.advised = advised ?? "";
  setText("trigger-detail", readings.trigger?.progress ?? "");
  setChildren("pins", readings.pins, (pins) =>
    pins.map(([name, level]) => lamp(name, level, ["low", "high"], PINS[name] ?? name)),
  );
}

function showRhythm({ ectopic_per_min: pvcs, supraventricular_per_min: sves, af, paced }, on) {
  setText("ectopy", pvcs ?? UNKNOWN);
  setText("supraventricular", sves ?? UNKNOWN);
  const notes = [af && `${af.on ? "Atrial fibrillation" : "AF earlier"}: ${af.burden_percent} % of the time`, paced && "Paced"];
  setNotice("rhythm", notes.filter(Boolean).join(" · "));
  setNotice("pacing", on.pacing === false && "Pace detection off");
}

export function blinkHeart() {
  byId("heart").animate({ opacity: [1, 1, 0.2], easing: "step-end" }, 150);
}

/** The same readings with nothing known, for when the server is gone. */
export function blanked({ st_uv: levels, electrodes, pins }) {
  const unknown = (pairs) => pairs.map(([name]) => [name, null]);
  return { st_uv: unknown(levels), electrodes: unknown(electrodes), pins: unknown(pins) };
}

function lamp(name, value, states, label) {
  const state = value === null ? "unknown" : states[Number(value)];
  const attributes = { "data-name": name, "data-state": state, title: `${label}: ${state}` };
  return element("li", attributes, label);
}
