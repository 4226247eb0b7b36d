// The leads that can be shown: those measured, and the limb leads that follow from I and II.

const STANDARD = "RA LA LL RL I II III aVR aVL aVF V1 V2 V3 V4 V5 V6".split(" ");
const FROM_I_AND_II = { III: [-1, 1], aVR: [-0.5, -0.5], aVL: [1, -0.5], aVF: [-0.5, 1] };
const USUAL_COUNT = 3;

export const MOST_LEADS = 12;

const rowOf = (names, name) => names.findIndex((each) => each.toLowerCase() === name.toLowerCase());

/** Files write the standard names in either case. */
export const spelled = (name) => STANDARD[rowOf(STANDARD, name)] ?? name;

/** Each lead's name and its terms, [row, weight]. Measured leads come first. */
export function availableLeads(measured) {
  const leads = new Map(measured.map((name, row) => [name, [[row, 1]]]));
  const rows = [rowOf(measured, "I"), rowOf(measured, "II")];
  if (rows.includes(-1)) return leads;
  for (const [name, weights] of Object.entries(FROM_I_AND_II)) {
    if (rowOf(measured, name) < 0) leads.set(name, rows.map((row, i) => [row, weights[i]]));
  }
  return leads;
}

/** Of leads or electrodes, or of things whose name `nameOf` gives. */
export function inStandardOrder(items, nameOf = (name) => name) {
  const rank = (item) => rowOf(STANDARD, nameOf(item)) + 1 || STANDARD.length + 1;
  return [...items].sort((a, b) => rank(a) - rank(b));
}

/** A few leads keep the primary one on top. More are laid out as a twelve-lead ECG is. */
export function leadsToShow(measured, wanted) {
  const available = [...availableLeads(measured).keys()];
  const chosen = available.filter((name) => wanted.includes(name)).slice(0, MOST_LEADS);
  if (!chosen.length) return measured.slice(0, USUAL_COUNT);
  return chosen.length > USUAL_COUNT ? inStandardOrder(chosen) : chosen;
}
