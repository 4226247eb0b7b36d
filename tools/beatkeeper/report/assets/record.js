// The recording, as disclosure.py packed it. The scripts are joined into one module, this first.

const byId = (id) => document.getElementById(id);
const plan = JSON.parse(byId("plan").dataset.plan);
const MISSING = -32768;
const BROKEN = 0x80; // on a beat's label: the interval before it means nothing
const CHUNKS_KEPT = 12;

const clamp = (value, low, high) => Math.max(low, Math.min(value, high));

async function unpacked(id) {
  const text = atob(byId(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

async function unpackedTimes(id) {
  let ms = 0;
  const steps = new Uint32Array((await unpacked(id)).buffer);
  return Float64Array.from(steps, (step) => plan.startS + (ms += step) / 1000);
}

// The index of the first that is not below `value`.
function firstFrom(sorted, value) {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

const [beatsS, labels, pacesS] = await Promise.all([
  unpackedTimes("beats"),
  unpacked("labels"),
  unpackedTimes("paces"),
]);
const labelOf = (beat) => String.fromCharCode(labels[beat] & ~BROKEN);
const episodes = plan.episodes.map(([startS, endS, kind, title]) => ({ startS, endS, kind, title }));
const abnormalS = Float64Array.from([
  ...beatsS.filter((_, beat) => "VSQ".includes(labelOf(beat))),
  ...episodes.map((episode) => episode.startS),
]).sort();

function beatsBetween(startS, endS) {
  const first = firstFrom(beatsS, startS);
  return Array.from({ length: firstFrom(beatsS, endS) - first }, (_, at) => first + at);
}

const episodesBetween = (startS, endS) =>
  episodes.filter((episode) => episode.startS < endS && episode.endS >= startS);

const chunks = new Map();

// Every lead's samples, end to end; null where the recording has none.
async function unpackedChunk(number) {
  if (!byId(`chunk-${number}`)) return null;
  const bytes = await unpacked(`chunk-${number}`);
  const steps = new Int16Array(bytes.length / 2);
  for (let at = 0, last = 0; at < steps.length; last = steps[at++]) {
    const zigzag = bytes[at] | (bytes[steps.length + at] << 8);
    steps[at] = last + ((zigzag >> 1) ^ -(zigzag & 1));
  }
  return steps;
}

function chunk(number) {
  const found = chunks.get(number) ?? unpackedChunk(number);
  chunks.delete(number);
  chunks.set(number, found);
  if (chunks.size > CHUNKS_KEPT) chunks.delete(chunks.keys().next().value);
  return found;
}

// Millivolts, and NaN where there is no signal.
async function readMv(lead, startS, seconds) {
  const size = plan.chunkS * plan.rateHz;
  const first = Math.round((startS - plan.startS - plan.lagS) * plan.rateHz);
  const mv = new Float32Array(Math.round(seconds * plan.rateHz)).fill(NaN);
  for (let number = Math.floor(first / size); number * size < first + mv.length; number++) {
    const steps = await chunk(number);
    const count = steps ? steps.length / plan.leads.length : 0;
    const offset = number * size - first;
    for (let at = Math.max(-offset, 0); at < Math.min(count, mv.length - offset); at++) {
      const step = steps[lead * count + at];
      if (step !== MISSING) mv[offset + at] = step * plan.stepMv;
    }
  }
  return mv;
}

// The first index and the end of each stretch of signal, or of none.
function stretches(mv, known) {
  const found = [];
  for (let at = 0; at < mv.length; at++) {
    const first = at;
    while (at < mv.length && Number.isNaN(mv[at]) !== known) at++;
    if (at > first) found.push([first, at]);
  }
  return found;
}

const knotsS = plan.clock.map(([t]) => t);

// As Timeline.label gives it.
function clock(t) {
  const after = clamp(firstFrom(knotsS, t), 1, knotsS.length - 1);
  const [[t0, shown0], [t1, shown1]] = plan.clock.slice(after - 1);
  const shown = Math.floor(shown0 + ((t - t0) * (shown1 - shown0)) / (t1 - t0) + 1e-3);
  const days = plan.timeOfDay ? Math.floor(shown / 86400) : 0;
  const two = (value) => String(Math.floor(value)).padStart(2, "0");
  const hours = Math.floor(shown / 3600) - 24 * days;
  const time = `${plan.timeOfDay ? two(hours) : hours}:${two((shown / 60) % 60)}:${two(shown % 60)}`;
  return days ? `${time} +${days}d` : time;
}
