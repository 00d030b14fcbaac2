// Which part of the map shows. d3-zoom reads the gestures; a plain wheel and one finger are left to scroll the page.
const frame = byId("frame"), sheet = byId("sheet");
// Of the map on A4 or Letter. The style sheet gives the printed frame the same shape.
const PAPER_PX = [700, 620];
// Coordinates are kept to a thousandth of a unit, so a closer view would show nothing more.
const MOST_PX_A_UNIT = 1000;
// A notch of a wheel zooms by a quarter. The small steps of a trackpad zoom by as much less as they are smaller.
const WHEEL_NOTCH_PX = 25, NOTCH_FACTOR = 1.25, BUTTON_FACTOR = 1.6, KEY_STEP_PX = 60;
const SETTLING_MS = 150, HINT_MS = 1500, PX2_A_NEIGHBOUR = 22000;
let view, drawnView, screenPx, isWhole, isCrowded, isPrinting, pending, hinting;

function viewOf([left, top, width, height], [wide, high]) {
  const margin = Math.min(50, wide / 14);
  const scale = Math.min((wide - 2 * margin) / width, (high - 2 * margin) / height, MOST_PX_A_UNIT);
  return d3.zoomIdentity.translate(wide / 2, high / 2).scale(scale).translate(-left - width / 2, -top - height / 2);
}

// The same part of the map in a frame of another size.
function viewFor(size) {
  if (isWhole) return viewOf(data.box, size);
  const [x, y] = view.invert(screenPx.map((px) => px / 2)), scale = (view.k * size[0]) / screenPx[0];
  return d3.zoomIdentity.translate(size[0] / 2, size[1] / 2).scale(scale).translate(-x, -y);
}

function draw() {
  clearTimeout(pending);
  sheet.style.transform = "";
  isCrowded = drawMap((drawnView = view), screenPx);
}

// During a gesture a crowded map moves as a picture, and is drawn when it rests.
function follow({ transform, sourceEvent }) {
  [view, isWhole] = [transform, false];
  if (!sourceEvent || !isCrowded) return draw();
  const scale = view.k / drawnView.k;
  sheet.style.transform = `translate(${view.x - scale * drawnView.x}px, ${view.y - scale * drawnView.y}px) scale(${scale})`;
  clearTimeout(pending);
  pending = setTimeout(draw, SETTLING_MS);
}

// A pinch on a trackpad comes as a wheel with Ctrl.
const isZoomWheel = (event) => event.ctrlKey || event.metaKey;
const zoom = d3.zoom()
  .filter((event) => (event.type === "wheel" ? isZoomWheel(event) : event.touches ? event.touches.length > 1 : !event.button))
  .wheelDelta((event) => {
    const notches = event.deltaMode ? Math.sign(event.deltaY) : event.deltaY / WHEEL_NOTCH_PX;
    return -Math.max(-1, Math.min(1, notches)) * Math.log2(NOTCH_FACTOR);
  })
  .touchable(true).clickDistance(4).duration(0).on("zoom", follow);
const surface = d3.select(frame).call(zoom);
const zoomBy = (factor) => surface.call(zoom.scaleBy, factor);
const moveBy = (right, down) => surface.call(zoom.translateBy, (-right * KEY_STEP_PX) / view.k, (-down * KEY_STEP_PX) / view.k);

function fit() {
  surface.call(zoom.transform, viewOf(data.box, screenPx));
  isWhole = true;
}

// Shows the places, with enough of the nodes round them to tell where they are.
function goTo(places) {
  const [left, top, width, height] = boxRound(places), x = left + width / 2, y = top + height / 2;
  const away = Float64Array.from(nodes.x, (own, node) => Math.max(Math.abs(own - x), Math.abs(nodes.y[node] - y))).sort();
  const reach = away[Math.ceil((screenPx[0] * screenPx[1]) / PX2_A_NEIGHBOUR) + 3] ?? Infinity;
  const [halfWide, halfHigh] = [width, height].map((side) => Math.max(side / 2, reach));
  const near = viewOf([x - halfWide, y - halfHigh, 2 * halfWide, 2 * halfHigh], screenPx);
  near.k > viewOf(data.box, screenPx).k ? surface.call(zoom.transform, near) : fit();
}

function resize() {
  const size = [frame.clientWidth, frame.clientHeight], wasWhole = isWhole ?? true;
  if (isPrinting || !size[0] || String(size) === String(screenPx)) return;
  isWhole = wasWhole;
  const kept = viewFor(size);
  screenPx = size;
  surface.call(zoom.scaleExtent([viewOf(data.box, size).k / 4, MOST_PX_A_UNIT]).transform, kept);
  isWhole = wasWhole;
}

function hint(text) {
  byId("hint").textContent = text;
  clearTimeout(hinting);
  hinting = setTimeout(() => (byId("hint").textContent = ""), HINT_MS);
}

// At the ends of its range d3 leaves the wheel to the browser, which would zoom the whole page.
frame.addEventListener("wheel", (event) => (isZoomWheel(event) ? event.preventDefault() : hint("Hold Ctrl or ⌘ and scroll to zoom.")), { passive: false });
frame.addEventListener("touchmove", () => hint("Use two fingers to move the map."), { passive: true });
addEventListener("beforeprint", () => {
  isPrinting = true;
  byId("extract").hidden = isWhole;
  draw();
  drawMap(viewFor(PAPER_PX), PAPER_PX);
});
addEventListener("afterprint", () => {
  isPrinting = false;
  draw();
});
