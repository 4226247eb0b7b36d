// The viewer's choice of leads, scale and filter. It is kept in the browser, not on the device.

import { byId, element, openDialog } from "./dom.js";
import { FILTERS } from "./filters.js";
import { availableLeads, inStandardOrder, leadsToShow, spelled } from "./leads.js";

const STORE = "beatkeeper.display.1";
const CSS_PX_PER_MM = 96 / 25.4;
const RULER_MM = 30;
const USUAL = { leads: [], mmPerMv: 10, mmPerS: 25, pxPerMm: CSS_PX_PER_MM, filter: "monitor" };

export function loadDisplay() {
  try {
    const display = { ...USUAL, ...JSON.parse(localStorage.getItem(STORE)) };
    return display.filter in FILTERS ? display : { ...USUAL };
  } catch {
    return { ...USUAL };
  }
}

export function bindDisplayDialog(display, measuredLeads, onChange) {
  const form = byId("display-form");
  const boxes = () => [...byId("lead-choices").querySelectorAll("input")];
  const sizeRuler = () => (byId("ruler").style.width = `${RULER_MM * display.pxPerMm}px`);

  function change(name, value) {
    display[name] = value;
    sizeRuler();
    onChange();
    try {
      localStorage.setItem(STORE, JSON.stringify(display));
    } catch {
      // Storage is switched off, so the choice lasts until the page is reloaded.
    }
  }

  function chooseLeads() {
    change("leads", boxes().filter((box) => box.checked).map((box) => box.value));
    tickShownLeads();
  }

  function tickShownLeads() {
    const shown = leadsToShow(measuredLeads(), display.leads);
    for (const box of boxes()) box.checked = shown.includes(box.value);
  }

  byId("open-display").onclick = () => {
    const choice = (name) => element("label", {}, element("input", { type: "checkbox", value: name }), spelled(name));
    const names = inStandardOrder(availableLeads(measuredLeads()).keys());
    byId("lead-choices").replaceChildren(...names.map(choice));
    tickShownLeads();
    for (const field of form.querySelectorAll("[name]")) field.value = display[field.name];
    sizeRuler();
    openDialog("display-dialog");
  };
  byId("all-leads").onclick = () => {
    for (const box of boxes()) box.checked = true;
    chooseLeads();
  };
  form.oninput = ({ target }) => {
    if (target.type === "checkbox") chooseLeads();
    else change(target.name, target.name === "filter" ? target.value : Number(target.value));
  };
}
