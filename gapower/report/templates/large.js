// A large plan has no element for each node and line. They come from its data, as they are needed.
const MOST_ROWS = 500, MOST_DOTS = 3000, POINTING_PX = 12;
const data = JSON.parse(byId("data").textContent);
const fixed = (value, digits) =>
  value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
const everyNode = data.nodes.id.map((name, i) => ({ name, i, x: data.nodes.x[i], y: data.nodes.y[i] }));
const ofKind = (kind) => everyNode.filter((node) => data.kinds[data.nodes.kind[node.i]] === kind);

function cellsOf(row) {
  const line = Object.fromEntries(Object.entries(data.lines).map(([key, values]) => [key, values[row]]));
  return [
    data.nodes.id[line.start], data.nodes.id[line.end], data.cables[line.cables], data.states[line.state],
    fixed(line.length_km, 3), fixed(line.current_a, 1), `${fixed(line.loading, 2)}%`, fixed(line.loss_kw, 2),
    fixed(line.cost, 2),
  ];
}

function showLines(wanted) {
  const matches = (texts) => texts.map((text) => text.toLowerCase().includes(wanted));
  const node = matches(data.nodes.id), cable = matches(data.cables), { start, end, cables } = data.lines;
  const found = [...start.keys()].filter((row) => node[start[row]] || node[end[row]] || cable[cables[row]]);
  const body = byId("lines").tBodies[0];
  body.replaceChildren();
  for (const row of found.slice(0, MOST_ROWS)) {
    const element = body.insertRow();
    element.className = data.lines.loading[row] > 100 ? "broken" : "";
    cellsOf(row).forEach((text, column) => {
      Object.assign(element.insertCell(), { textContent: text, className: column < 4 ? "text" : "" });
    });
  }
  const shown = `The first ${MOST_ROWS} of ${fixed(found.length, 0)} lines; lines.csv has all.`;
  byId("shown").textContent = found.length > MOST_ROWS ? shown : "";
}

// The node nearest to a point of the map, and the line that feeds it.
function describe(x, y, unitsPerPx) {
  let nearest, least = (POINTING_PX * unitsPerPx) ** 2;
  for (const node of everyNode) {
    const square = (node.x - x) ** 2 + (node.y - y) ** 2;
    if (square < least) [nearest, least] = [node, square];
  }
  if (!nearest) return "";
  const drop = data.nodes.drop[nearest.i], row = data.lines.end.indexOf(nearest.i);
  const text = `${nearest.name}: ${fixed(data.nodes.load_kw[nearest.i], 1)} kW, drop ${drop === null ? "-" : `${fixed(drop, 2)}%`}`;
  if (row < 0) return text;
  const [from, to, cables, , km, , loading] = cellsOf(row);
  return `${text}\n${from} – ${to}: ${cables}, ${km} km, loading ${loading}`;
}

const layers = data.kinds.map((kind) => {
  const element = map.appendChild(document.createElementNS(map.namespaceURI, "path"));
  element.setAttribute("class", `node ${kind}`);
  const pieces = ofKind(kind).map(({ x, y }) => ({ d: `M${x} ${y}h.0001`, west: x, east: x, north: y, south: y }));
  return { element, pieces, most: kind === "source" || kind === "unsupplied" ? Infinity : MOST_DOTS };
});
for (const element of map.querySelectorAll(".line")) {
  const pieces = element.getAttribute("d").split(/(?=M)/).map((d) => {
    const numbers = d.slice(1).split(/[LQ ]/).map(Number);
    const xs = numbers.filter((_, i) => i % 2 === 0), ys = numbers.filter((_, i) => i % 2);
    return { d, west: Math.min(...xs), east: Math.max(...xs), north: Math.min(...ys), south: Math.max(...ys) };
  });
  layers.push({ element, pieces, most: Infinity });
}

// A browser strokes all of a path, even what is out of view.
function showOnly(x, y, width, height, nodesInView) {
  map.classList.toggle("crowded", nodesInView > MOST_DOTS);
  for (const { element, pieces, most } of layers) {
    const seen = pieces.filter((p) => p.east >= x && p.west <= x + width && p.south >= y && p.north <= y + height);
    element.setAttribute("d", seen.length > most ? "" : seen.map((piece) => piece.d).join(""));
  }
}

const nodesOf = (...kinds) => kinds.flatMap(ofKind);
map.addEventListener("mousemove", (event) => {
  const point = new DOMPoint(event.clientX, event.clientY).matrixTransform(map.getScreenCTM().inverse());
  if (!event.buttons) byId("frame").title = describe(point.x, point.y, map.viewBox.baseVal.width / map.clientWidth);
});
showLines("");
