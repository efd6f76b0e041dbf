// Users' text only ever goes into text nodes and attributes' values, never into markup.
export const $ = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node[name] = value;
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...children.flat(Infinity).filter(Boolean));
  return node;
}

export const el = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const drawnFrom = new WeakMap();

// Draws only when the facts have changed. Elements with a data-key keep their focus, and stay open or typed in.
export function redraw(node, facts, children) {
  const text = JSON.stringify(facts);
  if (drawnFrom.get(node) === text) return;
  drawnFrom.set(node, text);
  const keyed = () => [...node.querySelectorAll("[data-key]")];
  const before = new Map(keyed().map((old) => [old.dataset.key, old]));
  const focused = document.activeElement;
  node.replaceChildren(...[children()].flat(Infinity).filter(Boolean));
  for (const made of keyed()) {
    const old = before.get(made.dataset.key);
    if (old?.open) made.open = true;
    if (old?.type === "text") made.value = old.value;
    if (old === focused) made.focus();
  }
}

// A browser would break a line inside a name such as VIRM-4-012.
export const unbroken = (text) =>
  text.split(/(\S{1,12}-\d\S{0,12})/).map((part, at) => (at % 2 ? el("span", { class: "nowrap" }, part) : part));

export const number = (value) => Math.round(value).toLocaleString("en");

export const count = (value, noun) => `${number(value)} ${noun}${value === 1 ? "" : "s"}`;

// NaN for anything but HH:MM, which the service then explains.
export function minutesOf(time) {
  const [, hours, minutes] = /^\s*(\d+)[:.](\d\d)/.exec(time ?? "") ?? [];
  return hours * 60 + Number(minutes);
}

export const timeOf = (minutes) =>
  [Math.floor(minutes / 60), minutes % 60].map((part) => String(part).padStart(2, "0")).join(":");
