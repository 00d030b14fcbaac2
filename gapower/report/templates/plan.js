const [left, top_, width, height] = map.getAttribute("viewBox").split(" ").map(Number);
// The order is that of the contest for label space.
const sources = nodesOf("source"), nodes = [...sources, ...nodesOf("load", "unsupplied", "off_grid")];
const junctions = nodesOf("junction", "pole");
const MOST_LABELS = 160, MOST_JUNCTION_LABELS = 30, MARGIN_PX = 50;
// The map point at the centre of the frame, and map units per pixel.
let view, drag, pending;

function add(kind, attributes, text) {
  const element = document.createElementNS(map.namespaceURI, kind);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text ?? "";
  labels.append(element);
}

function drawLabels(visible, w, h) {
  const taken = [];
  for (const node of visible.slice(0, MOST_LABELS)) {
    const wide = [...node.name].reduce((sum, letter) => sum + (letter > "\u2e7f" ? 13 : 7.5), 4);
    const x = node.px + 7 + wide > w ? node.px - 7 - wide : node.px + 7, y = node.py - 6;
    if (taken.some((box) => x < box.x + box.wide && box.x < x + wide && Math.abs(box.y - y) < 15)) continue;
    taken.push({ x, y, wide });
    add("text", { x, y }, node.name);
  }
  const metresPerPx = view.scale * map.dataset.metres;
  if (metresPerPx) {
    const power = 10 ** Math.floor(Math.log10(150 * metresPerPx));
    const metres = [5, 2, 1].map((factor) => factor * power).find((length) => length <= 150 * metresPerPx);
    add("path", { d: `M14 ${h - 16}v5h${metres / metresPerPx}v-5`, fill: "none", stroke: "#000" });
    add("text", { x: 20, y: h - 17 }, metres < 1000 ? `${+metres.toPrecision(1)} m` : `${metres / 1000} km`);
  }
}

function draw() {
  pending = false;
  const w = map.clientWidth, h = map.clientHeight;
  const x = view.x - w * view.scale / 2, y = view.y - h * view.scale / 2;
  map.setAttribute("viewBox", `${x} ${y} ${w * view.scale} ${h * view.scale}`);
  const inView = (all) => all
    .map((node) => ({ name: node.name, px: (node.x - x) / view.scale, py: (node.y - y) / view.scale }))
    .filter((node) => node.px > 0 && node.px < w && node.py > 0 && node.py < h);
  const visible = inView(nodes), joints = inView(junctions);
  showOnly(x, y, w * view.scale, h * view.scale, visible.length);
  map.style.setProperty("--dot", visible.length > MOST_LABELS ? "2.5px" : "7px");
  // Thin lines keep a crowded map legible.
  map.style.setProperty("--weight", visible.length > 5 * MOST_LABELS ? 0.4 : visible.length > MOST_LABELS ? 0.75 : 1);
  labels.replaceChildren();
  const named = visible.length > MOST_LABELS ? inView(sources) : visible;
  const withJoints = named === visible && joints.length <= MOST_JUNCTION_LABELS;
  drawLabels(withJoints ? [...named, ...joints] : named.length > MOST_LABELS ? [] : named, w, h);
}

function redraw() {
  if (!pending) requestAnimationFrame(draw);
  pending = true;
}

function fit() {
  const scale = Math.max(width / (map.clientWidth - 2 * MARGIN_PX), height / (map.clientHeight - 2 * MARGIN_PX));
  view = { x: left + width / 2, y: top_ + height / 2, scale: scale || 1 };
  draw();
}

// The point `dx`, `dy` pixels from the centre stays where it is.
function zoom(factor, dx = 0, dy = 0) {
  const scale = Math.min(Math.max(view.scale / factor, 0.001), 50);
  view = { x: view.x + dx * (view.scale - scale), y: view.y + dy * (view.scale - scale), scale };
  redraw();
}

map.addEventListener("wheel", (event) => {
  event.preventDefault();
  const box = map.getBoundingClientRect();
  zoom(event.deltaY < 0 ? 1.25 : 0.8, event.clientX - box.x - box.width / 2, event.clientY - box.y - box.height / 2);
}, { passive: false });
map.onpointerdown = (event) => {
  drag = event;
  map.setPointerCapture(event.pointerId);
};
map.onpointermove = (event) => {
  if (!drag) return;
  view.x -= (event.clientX - drag.clientX) * view.scale;
  view.y -= (event.clientY - drag.clientY) * view.scale;
  drag = event;
  redraw();
};
map.onpointerup = map.onpointercancel = () => { drag = null; };
byId("zoom-in").onclick = () => zoom(1.6);
byId("zoom-out").onclick = () => zoom(1 / 1.6);
byId("fit").onclick = fit;
byId("colour").onchange = () => {
  const loading = map.classList.toggle("loading", byId("colour").value === "loading");
  byId("legend-conductor").hidden = loading;
  byId("legend-loading").hidden = !loading;
};
byId("find").oninput = (event) => showLines(event.target.value.toLowerCase());
addEventListener("resize", redraw);
byId("colour").onchange();
fit();
