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
      const values = Object.fromEntries(edited.map((input) => [input.name, input.valueAsNumber]));
      if (edited.length) await request("limits", values);
      byId("limits-dialog").close();
    } catch (error) {
      setText("limits-error", error.message);
    }
  };
}

function field({ name, label, unit, value, low, high }) {
  return element(
    "label",
    {},
    element("span", {}, `${label} `, element("small", {}, `${low} to ${high} ${unit}`)),
    element("input", { type: "number", name, value, min: low, max: high, required: "" }),
  );
}
