// Draws what is in view. All that looks alike is one path, since a plan may have 100,000 lines.
const map = byId("map");
// A name needs a square of about this side. With more nodes to a square, names go, and lines and dots get thinner.
const SQUARE_PX = 60, ROOMY_NODES = 1.6, TIGHT_NODES = 7;
// With more nodes in view, loads have no dots.
const CROWDED_NODES = 3000;
// So many names fit however the nodes lie.
const FEW_NAMES = 50, MOST_LARGE_SOURCES = 40;
const ofKind = Object.fromEntries(data.kinds.map((kind) => [kind, []]));
nodes.kind.forEach((kind, node) => ofKind[data.kinds[kind]].push(node));
const brokenNodes = [...new Set(data.tables.violations?.places.filter((place) => place >= 0 && !isLine(place)))];
// By the id of their group in the picture.
const layers = {};
let chosenNodes = [];

function setLayers(group, looks) {
  layers[group] = looks.map(({ kind, style = "", places }) => ({ element: svgElement("path", { class: kind, style }), places }));
  byId(group).replaceChildren(...layers[group].map(({ element }) => element));
}

function grouped(places, keyOf) {
  const groups = new Map();
  for (const place of places) {
    const key = keyOf(place);
    (groups.get(key) ?? groups.set(key, []).get(key)).push(place);
  }
  return [...groups.values()];
}

function colourBy(name) {
  const { colours, lines: shades, paintsLoads } = data.colourings[name];
  const alike = grouped(shades.keys(), (line) => `${shades[line]} ${lines.width[line]} ${lines.isOpen[line]}`);
  // Where lines share a street, the thin ones must lie on top.
  alike.sort(([one], [other]) => lines.width[other] - lines.width[one]);
  setLayers("strokes", alike.map((group) => ({
    kind: `line${lines.isOpen[group[0]] ? ` tie${data.bandedTies ? " band" : ""}` : ""}`,
    style: `stroke:${colours[shades[group[0]]]};--width:${lines.width[group[0]]}px`,
    places: group.map((line) => nodeCount + line),
  })));
  const paint = (node) => (paintsLoads && kindOf(node) === "load" && colours[shades[feeding[node] - nodeCount]]) || "";
  setLayers("dots", data.kinds.flatMap((kind) => grouped(ofKind[kind], paint).map((places) => ({
    kind: `node ${kind}`, style: paint(places[0]) && `stroke:${paint(places[0])}`, places,
  }))));
}

// `own` is the place itself, `related` its way to the source or what it feeds, and `tie` what closes if it is lost.
function markOnMap(own, related, tie) {
  chosenNodes = own.flatMap(endsOf);
  setLayers("choice", [
    { kind: "related", places: related }, { kind: "chosen", places: own }, { kind: "closing", places: tie },
  ]);
}

// Only squares that hold a node count, since a network seldom fills its frame.
function isWithin(most, group, view) {
  const square = (node) => view.apply(pointsOf(node)).map((px) => Math.floor(px / SQUARE_PX)).join();
  return group.length <= FEW_NAMES || (group.length <= CROWDED_NODES && group.length <= most * new Set(group.map(square)).size);
}

// Returns whether the map is crowded, and so too slow to be drawn for each step of a gesture.
function drawMap(view, size) {
  const box = [...view.invert([0, 0]), size[0] / view.k, size[1] / view.k];
  const inView = (places) => places.filter((place) => touches(place, box));
  const seen = Object.fromEntries(data.kinds.map((kind) => [kind, inView(ofKind[kind])]));
  const loads = [...seen.unsupplied, ...seen.load, ...seen.off_grid], joints = [...seen.pole, ...seen.junction];
  const isCrowded = loads.length > CROWDED_NODES, isRoomy = isWithin(ROOMY_NODES, loads, view);
  map.setAttribute("viewBox", box.join(" "));
  map.setAttribute("class", isCrowded ? "crowded" : isRoomy ? "" : isWithin(TIGHT_NODES, loads, view) ? "tight" : "dense");
  map.classList.toggle("many-sources", seen.source.length > MOST_LARGE_SOURCES);
  // A browser strokes all of a path, even what is out of view.
  for (const { element, places } of Object.values(layers).flat()) {
    const isLeftOut = isCrowded && element.matches(".load, .junction, .pole");
    element.setAttribute("d", isLeftOut ? "" : inView(places).map(pathOf).join(""));
  }
  const marks = [
    ...chosenNodes.map((node) => ({ node, kind: "chosen" })),
    ...data.worst.map(([node, text]) => ({ node, text, kind: "worst" })),
  ];
  const ifFew = (group) => (group.length > FEW_NAMES ? [] : group);
  const named = [isWithin(ROOMY_NODES, seen.source, view) ? seen.source : [], ifFew(inView(brokenNodes)), isRoomy ? [...loads, ...ifFew(joints)] : []];
  drawLabels(view, size, marks.filter(({ node }) => touches(node, box)), named.flat());
  return isCrowded;
}

setLayers("highlights", data.highlights.map(({ colour, width, places }) => (
  { kind: "highlight", style: `stroke:${colour};--width:${width}px`, places }
)));
