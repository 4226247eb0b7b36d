// The ward's page: joins the tiles and the banner to the server's updates.

import { NO_SERVER, alarmMessage, lastKnown, remindLater, signed } from "./alarms.js";
import { follow, request } from "./connection.js";
import { byId, element, setChildren, setText } from "./dom.js";
import { complain, tick } from "./shell.js";
import { Tile, sounds } from "./tile.js";

const PRIORITIES = ["high", "medium", "low"];
const GAP_PX = 4;
const SMALLEST_PX = { width: 200, height: 84 }; // of a tile; beyond that the page scrolls
const TALLEST_PX = 300;
const PHONE = { widthPx: 760, rowPx: 124 };
const SHAPE = 2.6; // the width that suits a tile, over its height
const TRACES_PER_S = 640; // shared among the beds, so that 64 are each drawn ten times a second

const tiles = new Map();
let ward = { broker: "", problem: "", alarms: [] };
let order = [];
let connected = true;

function onUpdate(update) {
  connected = true;
  ward = update.ward ?? ward;
  for (const view of update.beds ?? []) tileOf(view.bed).show(view);
  if (update.order) arrange(update.order);
  for (const piece of update.traces ?? []) tiles.get(piece.bed).takeTrace(piece);
  showWard();
}

function onLost() {
  if (connected) {
    connected = false;
    ward = { ...ward, problem: "The ward's server does not answer. Trying again.", alarms: [NO_SERVER] };
    for (const tile of tiles.values()) {
      const alarms = [...lastKnown(tile.view.alarms), NO_SERVER];
      tile.show({ ...tile.view, live: false, bpm: null, notice: "", audio_paused: false, alarms });
    }
  }
  showWard();
}

function tileOf(bed) {
  if (!tiles.has(bed)) {
    const onRemove = () => request("remove", { bed }).catch(complain);
    tiles.set(bed, new Tile(bed, { onSilence: () => silence({ bed }), onRemove }));
  }
  return tiles.get(bed);
}

function silence(which) {
  if (connected) return request("silence", which).catch(complain);
  const quiet = (alarms) => alarms.map((alarm) => ({ ...alarm, silenced: true }));
  ward.alarms = quiet(ward.alarms);
  for (const tile of tiles.values()) tile.show({ ...tile.view, alarms: quiet(tile.view.alarms) });
  remindLater(() => connected || (ward.alarms = [NO_SERVER]));
}

function arrange(names) {
  order = names;
  for (const [name, tile] of tiles) {
    if (!names.includes(name) && tiles.delete(name)) tile.remove();
  }
  names.forEach((name, place) => {
    const [{ root }, there] = [tiles.get(name), byId("beds").children[place] ?? null];
    if (root !== there) byId("beds").insertBefore(root, there);
  });
  layOut();
}

/** As many columns as make the tiles largest with all of them in sight. */
function layOut() {
  const { clientWidth: width, clientHeight: height, style } = byId("beds");
  const grid = (columns) => {
    const rowPx = (height - GAP_PX) / Math.ceil(order.length / columns) - GAP_PX;
    return { columns, rowPx, size: Math.min(width / columns / SHAPE, rowPx) };
  };
  const length = Math.max(Math.min(Math.floor(width / SMALLEST_PX.width), order.length), 1);
  const grids = Array.from({ length }, (_, index) => grid(index + 1));
  const best = grids.reduce((one, other) => (other.size > one.size ? other : one));
  const { columns, rowPx } = width <= PHONE.widthPx ? { columns: 1, rowPx: PHONE.rowPx } : best;
  style.setProperty("--columns", columns);
  style.setProperty("--row", `${Math.floor(Math.min(Math.max(rowPx, SMALLEST_PX.height), TALLEST_PX))}px`);
}

function showWard() {
  const beds = order.map((name) => tiles.get(name).view);
  const alarming = beds.filter(({ alarms }) => alarms.length);
  const plural = (count) => `${count} bed${count === 1 ? "" : "s"}`;
  setText("count", plural(beds.length) + (alarming.length ? `, ${alarming.length} in alarm` : ""));
  setText("board", ward.problem || ward.broker);
  setText("how", `beatkeeper monitor --publish ${ward.broker} --bed NAME`);
  byId("empty").hidden = beds.length > 0 || ward.alarms.length > 0;

  // A fault of the whole ward is said once, not for each bed.
  const ofTheWard = ward.alarms.map(({ name }) => name);
  const all = [
    ...ward.alarms.map((alarm) => ({ alarm, sounding: sounds(alarm) })),
    ...beds.flatMap((bed) =>
      bed.alarms
        .filter(({ name }) => !ofTheWard.includes(name))
        .map((alarm) => ({ alarm: { ...alarm, text: `${bed.bed}: ${alarm.text}` }, sounding: sounds(alarm, bed) })),
    ),
  ].sort((a, b) => PRIORITIES.indexOf(a.alarm.priority) - PRIORITIES.indexOf(b.alarm.priority));
  // The banner leads with the most urgent alarm, and has room for the one that is heard.
  const heard = all.find(({ sounding }) => sounding)?.alarm;
  const shown = [...new Set([all[0]?.alarm, heard, ...ward.alarms])].filter(Boolean);
  const calm = element("div", { class: "calm" }, beds.length ? "No alarms" : "No beds");
  setChildren("banner", [shown, calm.textContent], () => (shown.length ? shown.map(alarmMessage) : [calm]));
  document.title = shown.length ? signed(shown[0]) : "Ward";
  byId("silence").classList.toggle("wanted", Boolean(heard));
  tick(heard?.priority ?? null);
}

let drawnMs = performance.now();

function frame(nowMs) {
  requestAnimationFrame(frame);
  const elapsedS = (nowMs - drawnMs) / 1000;
  if (elapsedS < Math.max(tiles.size / TRACES_PER_S, 0.025)) return;
  drawnMs = nowMs;
  for (const tile of tiles.values()) tile.frame(elapsedS);
}

byId("silence").onclick = () => silence({});
new ResizeObserver(layOut).observe(byId("beds"));
requestAnimationFrame(frame);
follow(onUpdate, onLost);
