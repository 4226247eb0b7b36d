// Calipers on any strip: drag, or tap twice. Two taps on one spot take them away.

const LEAST_SPAN_MM = 0.5;
const READING_MM = 54; // its width

let measuring = null; // the strip, and the point that was set first

function pointOn(paper, event) {
  return new DOMPoint(event.clientX, event.clientY).matrixTransform(paper.getScreenCTM().inverse());
}

const apart = (from, to) => Math.hypot(to.x - from.x, to.y - from.y) >= LEAST_SPAN_MM;

function reading(paper, from, to) {
  const ms = (1000 * Math.abs(to.x - from.x)) / MM_PER_S;
  const mv = (from.y - to.y) / paper.dataset.mmPerMv;
  const words = [`${ms.toFixed(0)} ms`];
  if (ms >= 150) words.push(`${(60000 / ms).toFixed(0)} bpm`);
  if (Math.abs(mv) >= 0.01) words.push(`${mv > 0 ? "+" : ""}${mv.toFixed(2)} mV`);
  return words.join(" · ");
}

function drawCalipers(paper, from, to) {
  const { height } = paper.viewBox.baseVal;
  const legs = `M${from.x} 8V${height}M${to.x} 8V${height}`;
  const levels = `M${from.x} ${from.y}H${to.x}M${to.x - 1.5} ${to.y}h3`;
  // Beside the legs, so that it hides nothing of what is measured.
  const [left, right] = [Math.min(from.x, to.x), Math.max(from.x, to.x)];
  const view = paper.parentElement.getBoundingClientRect();
  const edge = pointOn(paper, { clientX: view.right, clientY: 0 }).x;
  const beside = right + READING_MM < edge;
  const place = {
    x: beside ? right + READING_MM / 2 : Math.min((left + right) / 2, edge - READING_MM / 2),
    y: beside ? Math.max(to.y, LABELS_MM + 2) : LABELS_MM + 2,
  };
  const text = svg("text", place, apart(from, to) ? reading(paper, from, to) : "");
  paper.querySelector(".calipers")?.remove();
  paper.append(svg("g", { class: "calipers" }, svg("path", { d: legs + levels }), text));
}

function onStrip(type, handle) {
  document.addEventListener(type, (event) => {
    const paper = event.target.closest?.("svg.paper");
    if (paper && event.button <= 0) handle(paper, pointOn(paper, event), event);
  });
}

function begin(paper, from, pressed) {
  measuring = { paper, from, pressed };
  drawCalipers(paper, from, from);
}

// A finger that comes down may be about to scroll, so it counts only when it lifts.
onStrip("pointerdown", (paper, point, event) => {
  if (event.pointerType === "touch" || measuring?.paper === paper) return;
  paper.setPointerCapture(event.pointerId);
  begin(paper, point, true);
});

onStrip("pointermove", (paper, point) => {
  if (measuring?.paper === paper) drawCalipers(paper, measuring.from, point);
});

onStrip("pointerup", (paper, point) => {
  if (measuring?.paper !== paper) return begin(paper, point, false);
  const { from, pressed } = measuring;
  measuring = pressed && !apart(from, point) ? { paper, from } : null;
  if (apart(from, point)) drawCalipers(paper, from, point);
  else if (!pressed) paper.querySelector(".calipers").remove();
});
