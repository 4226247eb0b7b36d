// Full disclosure: pages of rows of signal, and the viewer that a click on them opens.

const ROW_PX = { 10: 52, 30: 56, 60: 30 }; // by the seconds in a row
const TIMES_PX = 62;
const BEAT_S = [-0.1, 0.16]; // around a marked beat's peak, in its colour
const NARROW_PX = 700;

const sheet = byId("sheet");
const viewer = byId("viewer");
const colour = (name) => getComputedStyle(sheet).getPropertyValue(`--${name}`) || "#1b1f24";

let pageAtS = plan.startS; // any time on the page that is shown
let viewedS = null; // the start of the strip that was last viewed

function layout() {
  const [rowS, rows] = byId("layout").value.split(" ").map(Number);
  const pageS = rowS * rows;
  const count = Math.max(Math.ceil((plan.endS - plan.startS) / pageS - 1e-6), 1);
  const number = clamp(Math.floor((pageAtS - plan.startS) / pageS + 1e-9), 0, count - 1);
  const startS = plan.startS + number * pageS;
  return {
    ...{ rowS, pageS, count, number, startS, endS: Math.min(startS + pageS, plan.endS) },
    rows: Math.min(rows, Math.ceil((plan.endS - plan.startS) / rowS)),
    rowPx: ROW_PX[rowS],
    pxPerS: (sheet.clientWidth - TIMES_PX) / rowS,
  };
}

// Each column of pixels is drawn from its lowest sample to its highest.
function strokeSignal(context, mv, x, y, columnSamples) {
  context.beginPath();
  for (const [first, end] of stretches(mv, true)) {
    context.moveTo(x(first), y(mv[first]));
    for (let column = first; column < end; column += columnSamples) {
      let [low, high] = [column, column];
      for (let at = column; at < Math.min(column + columnSamples, end); at++) {
        if (mv[at] < mv[low]) low = at;
        if (mv[at] > mv[high]) high = at;
      }
      for (const at of low < high ? [low, high] : [high, low]) context.lineTo(x(at), y(mv[at]));
    }
  }
  context.stroke();
}

function drawRow(context, { rowS, rowPx, pxPerS }, startS, mv, pxPerMv, colours) {
  const endS = Math.min(startS + rowS, plan.endS);
  const x = (t) => TIMES_PX + (clamp(t, startS, endS) - startS) * pxPerS;
  const y = (value) => 0.62 * rowPx - clamp(value * pxPerMv, -rowPx, rowPx);
  const band = (fromS, toS, style, alpha, height = rowPx) => {
    Object.assign(context, { fillStyle: style, globalAlpha: alpha });
    context.fillRect(x(fromS), rowPx - height, Math.max(x(toS) - x(fromS), 2), height);
    context.globalAlpha = 1;
  };
  const stroke = (fromS, toS, style, width) => {
    const [first, end] = [fromS, toS].map((t) => Math.max(Math.round((t - startS) * plan.rateHz), 0));
    const columnSamples = Math.ceil(plan.rateHz / pxPerS / devicePixelRatio);
    Object.assign(context, { strokeStyle: style, lineWidth: width });
    const place = (at) => x(startS + (first + at) / plan.rateHz);
    strokeSignal(context, mv.subarray(first, end), place, y, columnSamples);
  };

  for (const [first, end] of stretches(mv.subarray(0, (endS - startS) * plan.rateHz), false)) {
    if (end - first > 1) band(startS + first / plan.rateHz, startS + end / plan.rateHz, "#8a9099", 0.28);
  }
  if (viewedS !== null && viewedS < endS && viewedS + STRIP_S > startS) {
    band(viewedS, viewedS + STRIP_S, "#ffe27a", 0.45);
  }
  const inRow = episodesBetween(startS, endS);
  for (const { startS: fromS, endS: toS, kind } of inRow) {
    if (["critical", "pause"].includes(kind)) band(fromS, toS, colour(kind), 0.1);
    band(fromS, toS, colour(kind), 1, 2);
  }
  stroke(startS, endS, "#1b1f24", 0.8);
  for (const beat of beatsBetween(startS, endS)) {
    const [t, label] = [beatsS[beat], labelOf(beat)];
    if (!colours[label]) continue;
    stroke(t + BEAT_S[0], t + BEAT_S[1], colours[label], 1.3);
    context.fillStyle = colours[label];
    if (rowPx > 40) context.fillText(label, x(t) + 2, 9);
  }
  let freeX = 0;
  for (const { startS: fromS, kind, title } of inRow) {
    const { width } = context.measureText(title);
    const left = Math.max(Math.min(x(fromS), x(endS) - width), freeX);
    Object.assign(context, { strokeStyle: "#fff", lineWidth: 3, fillStyle: colour(kind) });
    context.strokeText(title, left, rowPx - 4);
    context.fillText(title, left, rowPx - 4);
    freeX = left + width + 8;
  }
  context.fillStyle = "#555c66";
  context.fillText(clock(startS), 0, y(0) + 3, TIMES_PX - 4);
}

let drawings = 0; // so that a slow one does not overwrite a later one

async function drawPage() {
  const page = layout();
  const { rowS, rows, rowPx, startS, endS, number, count } = page;
  const lead = Number(byId("lead").value);
  const drawing = ++drawings;
  const mv = await readMv(lead, startS, page.pageS);
  if (drawing !== drawings) return;

  sheet.style.height = `${rows * rowPx}px`;
  sheet.width = sheet.clientWidth * devicePixelRatio;
  sheet.height = rows * rowPx * devicePixelRatio;
  const context = sheet.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(context, { font: "11px sans-serif", lineJoin: "bevel" });
  const colours = Object.fromEntries([..."VSPQ"].map((label) => [label, colour(label)]));
  const pxPerMv = (0.62 * rowPx) / Math.max(plan.swingsMv[lead], 0.5);
  const size = rowS * plan.rateHz;
  for (let row = 0; startS + row * rowS < endS; row++) {
    const rowMv = mv.subarray(row * size, (row + 1) * size);
    drawRow(context, page, startS + row * rowS, rowMv, pxPerMv, colours);
    context.translate(0, rowPx);
  }
  Object.assign(byId("page"), { max: count - 1, value: number });
  byId("shown").value = `${clock(startS)} to ${clock(endS)}, page ${number + 1} of ${count}`;
}

// Pages without any signal are passed over.
function turn(direction) {
  const { startS, endS } = layout();
  const held =
    direction > 0
      ? plan.heldS.find(([, toS]) => toS > endS + 1e-3)
      : plan.heldS.findLast(([fromS]) => fromS < startS - 1e-3);
  if (held) pageAtS = direction > 0 ? Math.max(held[0], endS) : Math.min(held[1], startS) - 1e-3;
  drawPage();
}

async function view(middleS) {
  const latestS = Math.max(plan.endS - STRIP_S, plan.startS);
  const startS = (viewedS = clamp(middleS - STRIP_S / 2, plan.startS, latestS));
  pageAtS = middleS;
  const figure = await drawStrip(startS);
  if (startS !== viewedS) return;
  byId("viewed").replaceChildren(figure);
  byId("keep").disabled = false;
  if (!viewer.open) viewer.showModal();
  centre(figure);
  drawPage();
}

function viewAbnormal(index) {
  if (index in abnormalS) view(abnormalS[index]);
}

function keep() {
  const figure = byId("viewed").firstChild.cloneNode(true);
  const remove = html("button", { type: "button", class: "remove" }, "Remove");
  figure.firstChild.prepend(html("b", {}, "Added by the reviewer"));
  figure.firstChild.append(remove);
  byId("strips").append(figure);
  byId("keep").disabled = true;
}

const slide = (direction) => view(viewedS + STRIP_S / 2 + direction * (STRIP_S - 2));
const actions = {
  "page-back": () => turn(-1),
  "page-on": () => turn(1),
  "first-abnormal": () => {
    const { startS, endS } = layout();
    const seen = viewedS !== null && viewedS + STRIP_S > startS && viewedS < endS;
    viewAbnormal(firstFrom(abnormalS, seen ? viewedS + STRIP_S : startS));
  },
  "strip-back": () => slide(-1),
  "strip-on": () => slide(1),
  "abnormal-back": () => viewAbnormal(firstFrom(abnormalS, viewedS) - 1),
  "abnormal-on": () => viewAbnormal(firstFrom(abnormalS, viewedS + STRIP_S)),
  keep,
  close: () => viewer.close(),
};
for (const [id, action] of Object.entries(actions)) byId(id).onclick = action;

sheet.onclick = ({ offsetX, offsetY }) => {
  const { startS, rowS, rowPx, pxPerS } = layout();
  view(startS + Math.floor(offsetY / rowPx) * rowS + Math.max(offsetX - TIMES_PX, 0) / pxPerS);
};

function onArrows(element, move) {
  element.onkeydown = (event) => {
    const direction = { ArrowLeft: -1, PageUp: -1, ArrowRight: 1, PageDown: 1 }[event.key];
    if (!direction || event.altKey || event.target.matches("select, input")) return;
    event.preventDefault();
    move(direction);
  };
}
onArrows(byId("disclosure"), turn);
onArrows(viewer, slide);

byId("page").oninput = ({ target }) => {
  pageAtS = plan.startS + target.value * layout().pageS;
  drawPage();
};
byId("lead").onchange = byId("layout").onchange = drawPage;

// A finding without a strip of its own links to "#at-SECONDS".
document.addEventListener("click", (event) => {
  if (event.target.matches(".remove")) event.target.closest("figure").remove();
  const link = event.target.closest('a[href^="#at-"]');
  if (!link) return;
  event.preventDefault();
  view(Number(link.getAttribute("href").slice("#at-".length)));
});

let drawnPx = sheet.clientWidth;
new ResizeObserver(() => {
  if (!sheet.clientWidth || sheet.clientWidth === drawnPx) return;
  drawnPx = sheet.clientWidth;
  drawPage();
}).observe(sheet);

byId("layout").selectedIndex = drawnPx < NARROW_PX || plan.endS - plan.startS <= 120 ? 0 : 1;
pageAtS = plan.heldS[0]?.[0] ?? plan.startS;
drawPage();
