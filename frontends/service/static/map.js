// The map of the network. It is drawn in pixels, so lines and names keep their size at any zoom.
import { $, svg } from "./dom.js";

const MARGIN_PX = 28;
const REACH_PX = 16;
const LETTER_PX = 6.2;
const NAMED_OF_THE_WHOLE = 30;
const CLOSEST_ZOOM = 4;
const map = $("map");
let stations = new Map();
let sections = [];
let marks = { blocked: [], picked: [], ends: [] };
let view = { zoom: 1, x: 0, y: 0 };
let named = new Set();

export function showNetwork(network) {
  stations = new Map([...network.stations].sort((a, b) => b.importance - a.importance).map((s) => [s.code, s]));
  sections = network.sections.map(({ origin, destination }) => [origin, destination]);
  showAll();
}

// `blocked` is a list of stretches, `picked` one stretch, and `ends` the stations that were chosen for it.
export function mark(changes) {
  const wasBlocked = JSON.stringify(marks.blocked);
  marks = { ...marks, ...changes };
  if (JSON.stringify(marks.blocked) !== wasBlocked) closeIn(marks.blocked.flat());
  draw();
}

// On a large network, a blockage would otherwise be a speck.
function closeIn(codes) {
  view = { zoom: 1, x: 0, y: 0 };
  const at = spots();
  const [across, down] = [map.clientWidth, map.clientHeight].map((pixels, axis) => {
    const values = codes.filter((code) => at.has(code)).map((code) => at.get(code)[axis]);
    const [low, high] = [Math.min(...values), Math.max(...values)];
    return { fit: (0.45 * pixels) / (high - low), shift: (pixels - low - high) / 2 };
  });
  const zoom = Math.min(CLOSEST_ZOOM, across.fit, down.fit);
  if (zoom >= 2) view = { zoom, x: across.shift * zoom, y: down.shift * zoom };
}

function showAll() {
  view = { zoom: 1, x: 0, y: 0 };
  draw();
}

function spots() {
  const all = [...stations.values()];
  const axes = Object.entries({ x: map.clientWidth, y: map.clientHeight }).map(([axis, pixels]) => {
    const values = all.map((station) => station[axis]);
    const [low, high] = [Math.min(...values), Math.max(...values)];
    return { axis, pixels, middle: (low + high) / 2, fit: (pixels - 2 * MARGIN_PX) / (high - low || 1) };
  });
  const scale = view.zoom * Math.min(...axes.map(({ fit }) => fit));
  const spot = (station) => axes.map((a) => a.pixels / 2 + view[a.axis] + (station[a.axis] - a.middle) * scale);
  return new Map(all.map((station) => [station.code, spot(station)]));
}

function draw() {
  if (!map.clientWidth) return;
  const at = spots();
  const line = (stretches, kind) => {
    const known = stretches.filter((codes) => codes.length && codes.every((code) => at.has(code)));
    return svg("path", { class: kind, d: known.map((codes) => `M${codes.map((c) => at.get(c)).join("L")}`).join("") });
  };
  const labels = names(at);
  const dots = [...stations.values()].reverse().map(({ code, name }) => {
    const [cx, cy] = at.get(code);
    const kind = marks.ends.includes(code) ? "end" : named.has(code) ? "named" : "";
    return svg("circle", { cx, cy, r: { end: 5.5, named: 3.5 }[kind] ?? 1.5, class: kind }, svg("title", {}, name));
  });
  const lines = [line(sections, "track"), line(marks.blocked, "blocked"), line([marks.picked], "picked")];
  map.replaceChildren(...lines, ...dots, ...labels);
  map.classList.toggle("zoomed", view.zoom > 1);
}

// The marked stations first and then the busiest, each where it covers no other name.
function names(at) {
  const first = [...marks.ends, ...marks.blocked.flatMap((codes) => [codes[0], codes.at(-1)])];
  const [boxes, labels] = [[], []];
  const buttons = { x: $("zoom").offsetLeft + $("zoom").offsetWidth + 12, y: $("zoom").offsetHeight + 14 };
  const isFree = (box) =>
    box.x > 0 && box.x + box.width < map.clientWidth && box.y > 10 && box.y < map.clientHeight - 6 &&
    (box.x > buttons.x || box.y > buttons.y) &&
    boxes.every((b) => Math.abs(b.y - box.y) > 14 || b.x > box.x + box.width + 12 || box.x > b.x + b.width + 12);
  named = new Set();
  const busiest = [...stations.keys()].slice(0, NAMED_OF_THE_WHOLE * view.zoom ** 1.5);
  for (const code of new Set([...first.filter((code) => at.has(code)), ...busiest])) {
    const [[x, y], { name }] = [at.get(code), stations.get(code)];
    const width = name.length * LETTER_PX;
    const sides = [{ x: x + 7, y, width }, { x: x - 7 - width, y, width }];
    if (first.includes(code)) sides.push({ x: x - width / 2, y: y + 15, width }, { x: x - width / 2, y: y - 15, width });
    const box = sides.find(isFree);
    const isTaken = [...named].some((other) => Math.hypot(at.get(other)[0] - x, at.get(other)[1] - y) < 12);
    if (!box || (isTaken && !first.includes(code))) continue;
    const [left, anchor] = box === sides[1] ? [x - 7, "end"] : [box.x, "start"];
    boxes.push(box);
    named.add(code);
    labels.push(svg("text", { x: left, y: box.y + 4, "text-anchor": anchor }, name));
  }
  return labels;
}

function zoom(factor, x = map.clientWidth / 2, y = map.clientHeight / 2) {
  const step = Math.min(64, view.zoom * factor) / view.zoom;
  if (view.zoom * step <= 1) return showAll();
  const [dx, dy] = [x - map.clientWidth / 2, y - map.clientHeight / 2];
  view = { zoom: view.zoom * step, x: dx + (view.x - dx) * step, y: dy + (view.y - dy) * step };
  draw();
}

function pan(dx, dy) {
  view = { ...view, x: view.x + dx, y: view.y + dy };
  draw();
}

// One station, or the two ends of a section. A station whose name shows wins over its small neighbours.
function nearest(x, y) {
  const at = spots();
  const toStation = (code) => Math.hypot(at.get(code)[0] - x, at.get(code)[1] - y) - (named.has(code) ? 6 : 0);
  const toSection = (ends) => {
    const [[ax, ay], [bx, by]] = ends.map((code) => at.get(code));
    const along = ((x - ax) * (bx - ax) + (y - ay) * (by - ay)) / ((bx - ax) ** 2 + (by - ay) ** 2 || 1);
    const share = Math.max(0, Math.min(1, along));
    return Math.hypot(ax + share * (bx - ax) - x, ay + share * (by - ay) - y);
  };
  const best = (items, distance) =>
    items.filter((item) => distance(item) < REACH_PX).sort((a, b) => distance(a) - distance(b))[0];
  const station = best([...stations.keys()], toStation);
  return station === undefined ? best(sections, toSection) : [station];
}

function pointOf(event) {
  const { left, top } = map.getBoundingClientRect();
  return [event.clientX - left, event.clientY - top];
}

// `pick` gets the codes that were clicked, and whether Shift was held.
export function onPick(pick) {
  let drag = null;
  map.onpointerdown = (event) => {
    drag = { from: pointOf(event), hasMoved: false };
    map.setPointerCapture(event.pointerId);
  };
  map.onpointermove = (event) => {
    if (!drag) return;
    const [dx, dy] = pointOf(event).map((value, axis) => value - drag.from[axis]);
    if (!drag.hasMoved && Math.hypot(dx, dy) < 6) return;
    drag = { from: pointOf(event), hasMoved: true };
    if (view.zoom > 1) pan(dx, dy);
  };
  map.onpointerup = (event) => {
    const codes = drag && !drag.hasMoved && nearest(...pointOf(event));
    drag = null;
    if (codes) pick(codes, event.shiftKey);
  };
  map.onpointercancel = () => (drag = null);
}

const KEYS = {
  ArrowLeft: () => pan(40, 0),
  ArrowRight: () => pan(-40, 0),
  ArrowUp: () => pan(0, 40),
  ArrowDown: () => pan(0, -40),
  "+": () => zoom(1.6),
  "=": () => zoom(1.6),
  "-": () => zoom(1 / 1.6),
  0: showAll,
};
map.onkeydown = (event) => {
  if (!Object.hasOwn(KEYS, event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  KEYS[event.key]();
};
map.onwheel = (event) => {
  if (event.deltaY > 0 && view.zoom === 1) return; // The page scrolls instead.
  event.preventDefault();
  zoom(event.deltaY < 0 ? 1.25 : 0.8, ...pointOf(event));
};
$("zoom-in").onclick = KEYS["+"];
$("zoom-out").onclick = KEYS["-"];
$("zoom-all").onclick = showAll;
new ResizeObserver(draw).observe(map);
