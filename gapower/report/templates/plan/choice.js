// Joins the map, the tables and the messages: a place that is chosen in one is marked in all.
const POINTER_REACH_PX = 12, FINGER_REACH_PX = 22;
const KINDS = { off_grid: "Load off the grid", unsupplied: "Load without supply", load: "Load", junction: "Junction", pole: "Pole", source: "Source" };
const find = byId("find");

function ofNode(node) {
  const load = nodes.loadKw[node], drop = nodes.dropPercent[node];
  const facts = [load ? `${counted(load)} kW` : "", drop ? `drop ${drop.toFixed(2)}%` : ""].filter(Boolean);
  return `${KINDS[kindOf(node)]} ${nodes.id[node]}${facts.length ? `: ${facts.join(", ")}` : ""}.`;
}

function ofLine(place) {
  const [from, to, cables, state, km, , loading, , , , source, feeder] = tables.lines.cellsOf(place - nodeCount);
  const supply = source ? `, loading ${loading}, on the feeder ${source} – ${feeder}` : "";
  return `Line ${from} – ${to}: ${cables}, ${state}, ${km} km${supply}.`;
}

// A node comes with the line that feeds it, and a line with the node that it feeds.
function withPartner(place) {
  const partner = isLine(place) ? endsOf(place)[1] : feeding[place];
  return partner === undefined || (isLine(place) && feeding[partner] !== place) ? [place] : [place, partner];
}

const describe = (place) => withPartner(place).map((each) => [(isLine(each) ? ofLine : ofNode)(each), ...(data.notes[each] ?? [])].join(" "));

// Without a place, nothing is chosen. `from` is the table and the row that were clicked.
function choose(place, { travels = false, from = [] } = {}) {
  const own = place >= 0 ? [place] : [], tie = own.map((each) => data.ties[each]).filter((each) => each > 0);
  const feeds = own.length && (isLine(place) || kindOf(place) === "source");
  const related = own.flatMap(feeds ? beyond : wayToSource), places = own.flatMap(withPartner);
  markOnMap(own, related, tie);
  const isWide = tie.length || (feeds && !isLine(place));
  travels && own.length ? goTo(isWide ? [...own, ...tie, ...related] : own) : draw();
  byId("card").replaceChildren(...own.flatMap(describe).map((textContent) => Object.assign(document.createElement("p"), { textContent })));
  for (const table of Object.values(tables)) {
    const rows = table === from[0] ? [from[1]] : [...table.places.keys()].filter((row) => places.includes(table.places[row]));
    if (rows.length && !table.order.includes(rows[0])) filterLines((find.value = ""));
    table.mark(rows);
  }
}

function showOnMap(place, from) {
  choose(place, { travels: true, from });
  byId("viewer").scrollIntoView({ block: "nearest" });
}

// Returns the best match.
function filterLines(text) {
  const { rows, node } = text.trim() ? search(text) : { node: -1 };
  tables.lines?.filter(text.trim(), rows);
  Object.assign(byId("found"), { hidden: node < 0, textContent: `Show ${nodes.id[node]} on the map` }).dataset.place = node;
  return node >= 0 ? node : nodeCount + rows?.[0];
}

function placeUnder(event) {
  const reach = event.pointerType === "touch" ? FINGER_REACH_PX : POINTER_REACH_PX;
  return nearestPlace(...view.invert(d3.pointer(event, frame)), reach / view.k);
}

for (const table of Object.values(tables)) {
  table.body.onclick = ({ target }) => {
    const row = table.rowAt(target.closest("tr"));
    // Someone who selects a figure to copy it wants to stay.
    if (getSelection().isCollapsed && table.places[row] >= 0) showOnMap(table.places[row], [table, row]);
  };
  table.box.onkeydown = (event) => {
    const step = { ArrowUp: -1, ArrowDown: 1, Enter: 0 }[event.key], at = table.order.indexOf([...table.marked][0]);
    const row = table.order[at < 0 ? table.first : at + step];
    if (step === undefined || row === undefined) return;
    event.preventDefault();
    step ? choose(table.places[row], { travels: true, from: [table, row] }) : showOnMap(table.places[row], [table, row]);
  };
}

document.addEventListener("click", (event) => {
  const link = event.target.closest("a[data-place]");
  if (!link) return;
  event.preventDefault();
  showOnMap(Number(link.dataset.place));
  frame.focus({ preventScroll: true });
});
frame.onclick = (event) => choose(placeUnder(event));
frame.onmousemove = (event) => {
  const place = event.buttons ? undefined : placeUnder(event);
  frame.title = place >= 0 ? describe(place).join("\n") : "";
  frame.style.cursor = place >= 0 ? "pointer" : "";
};
frame.onkeydown = (event) => {
  const action = {
    ArrowLeft: () => moveBy(-1, 0), ArrowRight: () => moveBy(1, 0), ArrowUp: () => moveBy(0, -1), ArrowDown: () => moveBy(0, 1),
    "+": () => zoomBy(BUTTON_FACTOR), "=": () => zoomBy(BUTTON_FACTOR), "-": () => zoomBy(1 / BUTTON_FACTOR), Home: fit,
    Enter: () => choose(nearestPlace(...view.invert(screenPx.map((px) => px / 2)), KEY_STEP_PX / view.k)),
    Escape: () => choose(),
  }[event.key];
  if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action();
};
find.oninput = () => filterLines(find.value);
find.onkeydown = (event) => {
  const place = event.key === "Enter" ? filterLines(find.value) : NaN;
  if (place >= 0) showOnMap(place);
};
byId("zoom-in").onclick = () => zoomBy(BUTTON_FACTOR);
byId("zoom-out").onclick = () => zoomBy(1 / BUTTON_FACTOR);
byId("fit").onclick = fit;
byId("colour").onchange = () => {
  colourBy(byId("colour").value);
  for (const name in data.colourings) byId(`legend-${name}`).hidden = name !== byId("colour").value;
  draw();
};

// On a screen these stand beneath their map. On paper they would bury the bill.
const afterLongTables = byId("long-tables").nextElementSibling;
addEventListener("beforeprint", () => byId("footer").before(byId("long-tables")));
addEventListener("afterprint", () => afterLongTables.before(byId("long-tables")));

colourBy(byId("colour").value);
resize();
new ResizeObserver(resize).observe(frame);
