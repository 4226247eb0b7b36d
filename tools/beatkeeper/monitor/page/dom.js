// Small helpers. Whatever comes from a file or a board enters the page as text, never as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, attributes, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

export function setText(id, text) {
  const target = byId(id);
  if (target.textContent !== String(text)) target.textContent = text;
}

/** Show an element with this text, or hide it if there is none. */
export function setNotice(id, text) {
  setText(id, text || "");
  byId(id).hidden = !text;
}

const shown = new Map();

/** Rebuild an element's children only when `data` changes, so that flashing and focus survive. */
export function setChildren(id, data, build) {
  const key = JSON.stringify(data);
  if (shown.get(id) === key) return;
  shown.set(id, key);
  byId(id).replaceChildren(...build(data));
}

/** Give a canvas one pixel for each of the screen's, and return a context in CSS pixels. */
export function sharpContext(canvas, width, height) {
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const context = canvas.getContext("2d", { alpha: false });
  context.scale(devicePixelRatio, devicePixelRatio);
  return context;
}

export function themeColour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}

export function openDialog(id) {
  closeDialogs();
  byId(id).show();
}

export function closeDialogs() {
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
}
