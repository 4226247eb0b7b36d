// Numbers as the screen shows them.

export const UNKNOWN = "---";

const twoDigits = (value) => String(Math.floor(value)).padStart(2, "0");

export function timeOfDay(unixS) {
  const date = new Date(1000 * unixS);
  return [date.getHours(), date.getMinutes(), date.getSeconds()].map(twoDigits).join(":");
}

export function duration(seconds) {
  const hours = Math.floor(seconds / 3600);
  const minutes = Math.floor(seconds / 60) % 60;
  return `${hours ? `${hours}:${twoDigits(minutes)}` : minutes}:${twoDigits(seconds % 60)}`;
}

/** ST is read in millimetres of standard paper: 0.1 mV each. */
export function stMillimetres(microvolts) {
  if (microvolts === null) return UNKNOWN;
  const tenths = Math.round(Math.abs(microvolts) / 10);
  const sign = microvolts > 0 ? "+" : "−";
  return (tenths ? sign : "") + (tenths / 10).toFixed(1);
}
