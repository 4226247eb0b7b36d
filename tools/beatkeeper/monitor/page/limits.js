// Editing the alarm limits. The device checks and keeps them; the page shows what it answers.

import { request } from "./connection.js";
import { byId, element, openDialog, setText } from "./dom.js";

export function bindLimitsDialog(currentLimits) {
  byId("open-limits").onclick = () => {
    byId("limit-fields").replaceChildren(...currentLimits().map(field));
    setText("limits-error", currentLimits().length ? "" : "The device has not answered yet.");
    openDialog("limits-dialog");
  };
  byId("limits-form").onsubmit = async (event) => {
    event.preventDefault();
    // Only what was edited, so as not to undo a change made meanwhile on another screen.
    const edited = [...byId("limit-fields").querySelectorAll("input")].filter(
      (input) => input.value !== input.defaultValue,
    );
    try {
      const setting = (input) => [input.name, Math.round(input.value * input.dataset.scale)];
      const values = Object.fromEntries(edited.map(setting));
      if (edited.length) await request("limits", values);
      byId("limits-dialog").close();
    } catch (error) {
      setText("limits-error", error.message);
    }
  };
}

function field({ name, label, unit, scale, ...setting }) {
  const [value, min, max] = [setting.value, setting.low, setting.high].map((x) => x / scale);
  const attributes = { type: "number", name, value, min, max, required: "", "data-scale": scale };
  return element(
    "label",
    {},
    element("span", {}, `${label} `, element("small", {}, `${min} to ${max} ${unit}`)),
    element("input", { ...attributes, step: scale > 1 ? "any" : 1 }),
  );
}
