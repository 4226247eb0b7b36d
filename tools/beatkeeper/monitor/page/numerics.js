// The heading and the tiles. A value that is null is not known, and is shown so.

import { byId, element, setChildren, setNotice, setText } from "./dom.js";
import { UNKNOWN, duration, stMillimetres } from "./format.js";
import { inStandardOrder } from "./leads.js";

const MOST_LARGE_ST = 2;

const ordered = (pairs) => inStandardOrder(pairs, ([name]) => name);

export function showHeading({ source, recording }) {
  setText("source", source.name);
  byId("simulated").hidden = !source.simulated;
  const details = [
    source.position_s !== null && `at ${duration(source.position_s)}`,
    source.board,
    source.rate_hz && `${source.rate_hz} Hz`,
    source.measured_hz && `measured ${source.measured_hz.toFixed(1)} Hz`,
  ];
  setText("board", details.filter(Boolean).join(" · "));
  setNotice("recording", recording && `● REC ${duration(recording.seconds)}`);
}

export function showNumerics({ readings, limits }) {
  const limit = (name) => limits.find((each) => each.name === name)?.value ?? "";
  setText("rate", readings.bpm ?? UNKNOWN);
  setText("rate-unit", readings.rate_from_beats === false ? "bpm, counted from waves" : "bpm");
  setText("rate-limits", `${limit("alarm.rate_high")}\n${limit("alarm.rate_low")}`);
  setText("ectopy", readings.ectopic_per_min ?? UNKNOWN);

  const stLimits = ["alarm.st_low_uv", "alarm.st_high_uv"].map(limit);
  setText("st-limits", stLimits.includes("") ? "" : stLimits.map(stMillimetres).join(" to "));
  byId("st").classList.toggle("many", readings.st_uv.length > MOST_LARGE_ST);
  setChildren("st", readings.st_uv, (levels) =>
    ordered(levels).flatMap(([lead, uv]) => [
      element("dt", {}, lead),
      element("dd", {}, stMillimetres(uv)),
    ]),
  );

  setText("quality", readings.quality?.text ?? UNKNOWN);
  byId("quality").dataset.level = readings.quality?.level ?? "";
  setChildren("electrodes", readings.electrodes, (electrodes) =>
    ordered(electrodes).map(([name, off]) => lamp(name, off, ["on", "off"], off ? " off" : "")),
  );

  setText("trigger", readings.trigger?.text ?? "Unknown");
  byId("trigger").dataset.armed = readings.trigger?.armed ?? "";
  setText("trigger-detail", readings.trigger?.detail ?? "");
  setChildren("pins", readings.pins, (pins) =>
    pins.map(([name, level]) => lamp(name, level, ["low", "high"])),
  );
}

export function blinkHeart() {
  byId("heart").animate({ opacity: [1, 1, 0.2], easing: "step-end" }, 150);
}

/** The same readings with nothing known, for when the server is gone. */
export function blanked({ st_uv: levels, electrodes, pins }) {
  const unknown = (pairs) => pairs.map(([name]) => [name, null]);
  return { st_uv: unknown(levels), electrodes: unknown(electrodes), pins: unknown(pins) };
}

function lamp(name, value, states, suffix = "") {
  const state = value === null ? "unknown" : states[Number(value)];
  const attributes = { "data-name": name, "data-state": state, title: `${name}: ${state}` };
  return element("li", attributes, name + suffix);
}
