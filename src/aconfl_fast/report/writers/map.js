"use strict";
// Users' text reaches the page only through textContent.
const plan = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const map = byId("map");
const tooltip = byId("tooltip");

const SYMBOLS = {
  office: "M0-19 5.3-7.3 18-5.9 8.6 2.8 11.2 15.4 0 9-11.2 15.4-8.6 2.8-18-5.9-5.3-7.3Z",
  cabinet: "M-6-6H6V6H-6Z",
  home: "M0 0h0",
  unserved: "M-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0",
  unreached: "M-3-3 3 3M-3 3 3-3",
};
const HOVER_PIXELS = 9;

function add(parent, tag, text = "", className = "") {
  const element = parent.appendChild(document.createElement(tag));
  return Object.assign(element, { textContent: text, className });
}

function draw(parent, tag, attributes = {}) {
  const element = parent.appendChild(document.createElementNS(map.namespaceURI, tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

function addRow(parent, cells, tag = "div") {
  const row = add(parent, tag, "", "row");
  for (const cell of cells) add(row, "span", cell);
  return row;
}

// The map

const world = draw(map, "g");
const features = new Map();
const points = [];
const labels = [];

function addPoint(kind, record, element) {
  points.push({ kind, ...record });
  if (element) features.set(element, points.at(-1));
}

function drawMarker(symbol, at, label, colour = "") {
  const marker = draw(world, "g", { class: "marker", transform: `translate(${at})` });
  marker.style.color = colour;
  if (label) {
    const text = draw(marker, "text");
    text.textContent = label.length > 24 ? `${label.slice(0, 23)}…` : label;
    labels.push({ at, text, halfWidth: 4 * text.textContent.length });
  }
  return draw(marker, "path", { class: symbol, d: SYMBOLS[symbol] });
}

draw(world, "path", { class: "street", d: plan.streets });
draw(world, "path", { class: "detached", d: plan.detached });
const served = plan.cabinets.map(() => []);
for (const customer of plan.customers) served[customer.cabinet]?.push(customer);
const areas = plan.cabinets.map(({ colour }, index) => {
  const area = draw(world, "g", { class: "area", color: colour });
  draw(area, "path", { class: "copper", d: served[index].map(({ path }) => path).join("") });
  draw(area, "path", { class: "home", d: served[index].map(({ at }) => `M${at}h0`).join("") });
  return area;
});
draw(world, "path", { class: "casing", d: plan.trenches.map(({ path }) => path).join("") });
for (const trench of plan.trenches) {
  const element = draw(world, "path", { class: "trench", d: trench.path });
  features.set(element, { kind: "Trench", ...trench });
}
const route = draw(world, "path", { class: "route" });
for (const customer of plan.customers) {
  const label = plan.customers.length <= 30 ? customer.name : "";
  if (customer.cabinet === null || label) {
    drawMarker(customer.symbol, customer.at, label, plan.cabinets[customer.cabinet]?.colour);
  }
  addPoint("Building", customer);
}
if (plan.office.at.length) {
  addPoint("Office", plan.office, drawMarker("office", plan.office.at, ""));
}
plan.cabinets.forEach((cabinet, index) => {
  const element = drawMarker("cabinet", cabinet.at, cabinet.name, cabinet.colour);
  element.dataset.id = cabinet.name;
  addPoint("Cabinet", { ...cabinet, cabinet: index }, element);
});

// Pan and zoom. A point of the plan is at view.x + x * view.scale on the screen.

const view = { x: 0, y: 0, scale: 1, whole: 1, labelled: null };

// Each name goes to the first free corner of its symbol, or waits for a closer view.
function placeLabels(crowded) {
  view.labelled = view.scale;
  // Boxes as [x, y, half width, half height] in pixels, filed by square so that few are compared.
  const squares = new Map();
  const squareOf = (x, y) => `${Math.floor(x / 200)} ${Math.floor(y / 200)}`;
  const take = (box) => {
    for (const dx of [-200, 0, 200]) {
      for (const dy of [-200, 0, 200]) {
        const key = squareOf(box[0] + dx, box[1] + dy);
        squares.set(key, [...(squares.get(key) ?? []), box]);
      }
    }
  };
  const isFree = ([x, y, w, h]) =>
    !squares.get(squareOf(x, y))?.some(([a, b, c, d]) => Math.abs(x - a) < w + c && Math.abs(y - b) < h + d);
  const shown = crowded ? [] : labels;
  for (const { text } of labels) text.style.display = "none";
  for (const { at } of shown) take([at[0] * view.scale, at[1] * view.scale, 7, 7]);
  for (const { at, text, halfWidth } of shown) {
    for (const [right, down] of [[1, -1], [1, 1], [-1, -1], [-1, 1]]) {
      const [x, y] = [right * (halfWidth + 8), down * 12];
      const box = [at[0] * view.scale + x, at[1] * view.scale + y, halfWidth, 6];
      if (!isFree(box)) continue;
      take(box);
      text.setAttribute("x", x);
      text.setAttribute("y", y + 4);
      text.style.display = "";
      break;
    }
  }
}

function redraw() {
  world.setAttribute("transform", `translate(${view.x} ${view.y}) scale(${view.scale})`);
  const spacing = (count) => (Math.max(...plan.size) * view.scale) / Math.sqrt(count || 1);
  map.style.setProperty("--pixel", 1 / view.scale);
  map.style.setProperty("--dot", `${Math.min(9, 2 + spacing(plan.customers.length) / 9)}px`);
  if (view.scale !== view.labelled) placeLabels(spacing(plan.cabinets.length) < 45);
  tooltip.hidden = true;
  if (!plan.metresPerUnit) return;
  const perPixel = plan.metresPerUnit / view.scale;
  const power = 10 ** Math.floor(Math.log10(140 * perPixel));
  const metres = power * [5, 2, 1].find((step) => step * power <= 140 * perPixel);
  const bar = byId("scale");
  bar.textContent = metres >= 1000 ? `${metres / 1000} km` : `${+metres.toPrecision(1)} m`;
  bar.style.width = `${metres / perPixel}px`;
  bar.hidden = false;
}

function centreOn([x, y], scale) {
  view.scale = scale;
  view.x = map.clientWidth / 2 - x * scale;
  view.y = map.clientHeight / 2 - y * scale;
  redraw();
}

function fit() {
  view.whole = Math.min(map.clientWidth / plan.size[0], map.clientHeight / plan.size[1]) || 1;
  centreOn([plan.size[0] / 2, plan.size[1] / 2], view.whole);
}

function pan(dx, dy) {
  view.x += dx;
  view.y += dy;
  redraw();
}

function zoom(factor, x = map.clientWidth / 2, y = map.clientHeight / 2) {
  const scale = Math.min(Math.max(view.scale * factor, view.whole / 4), view.whole * 100);
  const growth = scale / view.scale - 1;
  view.scale = scale;
  pan((view.x - x) * growth, (view.y - y) * growth);
}

// Hover

function nearestPoint(x, y) {
  let [nearest, least] = [null, HOVER_PIXELS];
  for (const point of points) {
    const [px, py] = point.at;
    const gap = Math.hypot(view.x + px * view.scale - x, view.y + py * view.scale - y);
    if (gap <= least) [nearest, least] = [point, gap];
  }
  return nearest;
}

function show(feature, x, y) {
  const chosen = feature?.kind === "Cabinet" ? feature.cabinet : null;
  map.classList.toggle("focused", chosen !== null);
  areas.forEach((area, index) => area.classList.toggle("chosen", index === chosen));
  route.setAttribute("d", feature?.path ?? "");
  tooltip.hidden = !feature;
  if (!feature) return;
  tooltip.replaceChildren();
  add(tooltip, "strong", `${feature.kind} ${feature.name}`);
  for (const figure of feature.figures) addRow(tooltip, figure);
  const beside = (at, size, room) => Math.max(0, at + 24 + size < room ? at + 24 : at - 24 - size);
  tooltip.style.left = `${beside(x, tooltip.offsetWidth, map.clientWidth)}px`;
  tooltip.style.top = `${beside(y, tooltip.offsetHeight, map.clientHeight)}px`;
}

// The map is at the page's top left corner, so client coordinates are its own.
function hover({ target, clientX: x, clientY: y }) {
  show(features.get(target) ?? nearestPoint(x, y), x, y);
}

const pointers = new Map();
map.addEventListener("pointerdown", (event) => {
  hover(event);
  pointers.set(event.pointerId, [event.clientX, event.clientY]);
  map.setPointerCapture(event.pointerId);
});
map.addEventListener("pointermove", (event) => {
  if (!pointers.has(event.pointerId)) return hover(event);
  const [oldX, oldY] = pointers.get(event.pointerId);
  const [x, y] = [event.clientX, event.clientY];
  const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
  pointers.set(event.pointerId, [x, y]);
  if (!other) return pan(x - oldX, y - oldY);
  const reach = (px, py) => Math.hypot(px - other[0], py - other[1]) || 1;
  zoom(reach(x, y) / reach(oldX, oldY), ...other);
});
for (const type of ["pointerup", "pointercancel"]) {
  map.addEventListener(type, (event) => pointers.delete(event.pointerId));
}
map.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && show(null));
map.addEventListener("dblclick", (event) => zoom(2, event.clientX, event.clientY));
map.addEventListener("wheel", (event) => {
  event.preventDefault();
  zoom(Math.exp(-event.deltaY / (event.deltaMode ? 15 : 400)), event.clientX, event.clientY);
}, { passive: false });
map.addEventListener("keydown", (event) => {
  const step = { ArrowLeft: [80, 0], ArrowRight: [-80, 0], ArrowUp: [0, 80], ArrowDown: [0, -80] };
  const factor = { "+": 1.6, "=": 1.6, "-": 1 / 1.6 };
  if (event.key in step) pan(...step[event.key]);
  else if (event.key in factor) zoom(factor[event.key]);
  else return;
  event.preventDefault();
});
byId("zoom-in").addEventListener("click", () => zoom(1.6));
byId("zoom-out").addEventListener("click", () => zoom(1 / 1.6));
byId("fit").addEventListener("click", fit);
// A frame in a notebook may get its first size after this has run, and with no resize event.
new ResizeObserver(fit).observe(map);
fit();

// The panel

for (const id of ["title", "total", "verdict", "footnote"]) byId(id).textContent = plan[id];
byId("total-label").hidden = !plan.total;
for (const { label, quantity, cost, share } of plan.costs) {
  addRow(byId("costs"), [label, quantity, cost]).classList.add("cost");
  add(byId("costs"), "div", "", "bar").style.setProperty("--share", `${100 * share}%`);
}
for (const fact of plan.facts) addRow(byId("facts"), fact);
for (const [symbol, label] of plan.key) {
  const entry = add(byId("key"), "div");
  const viewBox = symbol === "office" ? "-26 -21 52 40" : "-13 -10 26 20";
  draw(draw(entry, "svg", { viewBox }), "path", { class: symbol, d: SYMBOLS[symbol] ?? "M-11 0H11" });
  add(entry, "span", label);
}
const cabinets = points.filter(({ kind }) => kind === "Cabinet");
cabinets.sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }));
for (const cabinet of cabinets) {
  const button = addRow(byId("cabinets"), [`Cabinet ${cabinet.name}`, cabinet.homes], "button");
  button.style.borderColor = cabinet.colour;
  button.addEventListener("click", () => {
    centreOn(cabinet.at, view.whole * Math.max(1, Math.sqrt(cabinets.length) / 2));
    show(cabinet, map.clientWidth / 2, map.clientHeight / 2);
  });
}
byId("cabinets").hidden = !cabinets.length;
for (const note of plan.notes) add(byId("notes"), "p", note);
byId("notes").hidden = !plan.notes.length;
