// Draws any moment as a strip, on the paper and to the scale of those that paper.py draws.

const STRIP_S = 7;
const MM_PER_S = 25;
const MARGIN_MM = 10;
const WIDTH_MM = MARGIN_MM + STRIP_S * MM_PER_S;
const LABELS_MM = 10;
const TALLEST_ROW_MM = 40;
const TILE_MM = 50;

// Children that are strings become text, whatever is in them.
function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

const html = (name, attributes, ...children) =>
  filled(document.createElement(name), attributes, children);
const svg = (name, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", name), attributes, children);

function extentMv(mv) {
  const known = mv.filter((value) => !Number.isNaN(value));
  return [Math.min(-0.3, ...known), Math.max(1, ...known)];
}

function drawLead(name, mv, [lowMv, highMv], mmPerMv, topMm) {
  const heightMm = Math.min(5 * Math.ceil(((highMv - lowMv) * mmPerMv + 3) / 5), TALLEST_ROW_MM);
  const zeroMm = topMm + Math.round((heightMm + (lowMv + highMv) * mmPerMv) / 2);
  const x = (at) => MARGIN_MM + (at * MM_PER_S) / plan.rateHz;
  const point = (at) => `${x(at).toFixed(2)} ${(zeroMm - mv[at] * mmPerMv).toFixed(2)}`;
  const line = ([first, end]) => `M${Array.from({ length: end - first }, (_, at) => point(first + at))}`;
  const parts = stretches(mv, false).map(([first, end]) =>
    svg("rect", { class: "blind", x: x(first), y: topMm, width: x(end) - x(first), height: heightMm }),
  );
  if (plan.scaleKnown) {
    const pulse = `M1 ${zeroMm}h1.5v${-mmPerMv}h5v${mmPerMv}h1.5`;
    parts.push(svg("path", { class: "calibration", d: pulse }));
  }
  parts.push(
    svg("text", { class: "lead", x: 1, y: Math.min(zeroMm + 3.5, topMm + heightMm) }, name),
    svg("path", { class: "trace unscaled", d: stretches(mv, true).map(line).join("") }),
  );
  return { parts, heightMm };
}

function* annotations(startS) {
  const x = (t) => MARGIN_MM + (t - startS) * MM_PER_S;
  for (const [order, beat] of beatsBetween(startS, startS + STRIP_S).entries()) {
    yield svg("text", { class: `label ${labelOf(beat)}`, x: x(beatsS[beat]), y: 4 }, labelOf(beat));
    if (order && !(labels[beat] & BROKEN)) {
      const intervalS = beatsS[beat] - beatsS[beat - 1];
      const place = { class: "interval", x: x(beatsS[beat] - intervalS / 2), y: 7.5 };
      yield svg("text", place, (1000 * intervalS).toFixed(0));
    }
  }
  for (const t of pacesS.slice(firstFrom(pacesS, startS), firstFrom(pacesS, startS + STRIP_S))) {
    yield svg("path", { class: "pace", d: `M${x(t)} 8v4` });
  }
}

async function drawStrip(startS) {
  const leadsMv = await Promise.all(plan.leads.map((_, lead) => readMv(lead, startS, STRIP_S)));
  const extents = leadsMv.map(extentMv);
  const widestMv = Math.max(...extents.map(([low, high]) => high - low));
  const mmPerMv = [10, 5].find((gain) => gain * widestMv <= TALLEST_ROW_MM) ?? 2.5;
  const rows = [];
  let topMm = LABELS_MM;
  for (const [lead, mv] of leadsMv.entries()) {
    const { parts, heightMm } = drawLead(plan.leads[lead], mv, extents[lead], mmPerMv, topMm);
    rows.push(...parts);
    topMm += heightMm;
  }
  const tiles = Array.from({ length: Math.ceil(topMm / TILE_MM) }, (_, tile) =>
    svg("use", { href: "#paper", y: tile * TILE_MM }),
  );
  const frame = { class: "paper", viewBox: `0 0 ${WIDTH_MM} ${topMm}`, role: "img" };
  const paper = svg("svg", frame, ...tiles, ...rows, ...annotations(startS));
  paper.ariaLabel = `ECG strip from ${clock(startS)}`;
  if (plan.scaleKnown) paper.dataset.mmPerMv = mmPerMv;

  const titles = episodesBetween(startS, startS + STRIP_S).map(({ kind, title }) =>
    html("b", { class: kind }, title),
  );
  const gain = plan.scaleKnown ? `${mmPerMv} mm/mV` : "scale unknown";
  const caption = html(
    "figcaption",
    {},
    html("span", {}, `From ${clock(startS)}`),
    ...titles,
    html("small", {}, `${MM_PER_S} mm/s · `, html("span", { class: gain === "10 mm/mV" ? "" : "caution" }, gain)),
  );
  return html("figure", {}, caption, html("div", { class: "scrolls" }, paper));
}

// On a phone a strip is wider than the screen, and what it is about is in its middle.
// That puts the names of its leads out of sight, so the caption gets them.
function centre(figure) {
  const scroller = figure.querySelector(".scrolls");
  scroller.scrollLeft = (scroller.scrollWidth - scroller.clientWidth) / 2;
  if (scroller.scrollLeft && !figure.querySelector(".leads")) {
    const names = Array.from(figure.querySelectorAll(".lead"), (lead) => lead.textContent);
    figure.querySelector("small").prepend(html("span", { class: "leads" }, `${names.join(", ")} · `));
  }
}

document.querySelectorAll("figure").forEach(centre);
