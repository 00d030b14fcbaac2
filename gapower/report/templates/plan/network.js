// The plan as a tree and as shapes. A place is the number of a node, or that of a line plus the count of the nodes.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const { nodes, lines } = data, nodeCount = nodes.id.length, placeCount = nodeCount + lines.start.length;
const isLine = (place) => place >= nodeCount;
const kindOf = (node) => data.kinds[nodes.kind[node]];
const endsOf = (place) => (isLine(place) ? [lines.start[place - nodeCount], lines.end[place - nodeCount]] : [place]);

// By node: the line that feeds it, and those that it feeds.
const feeding = new Array(nodeCount), leaving = new Array(nodeCount);
lines.isFed.forEach((isFed, line) => {
  if (!isFed) return;
  feeding[lines.end[line]] = nodeCount + line;
  (leaving[lines.start[line]] ??= []).push(nodeCount + line);
});

function wayToSource(node) {
  const way = [];
  for (let line = feeding[node]; line !== undefined; line = feeding[endsOf(line)[0]]) way.push(line);
  return way;
}

// The lines that are supplied through a place.
function beyond(place) {
  if (isLine(place) && !lines.isFed[place - nodeCount]) return [];
  const found = [...(leaving[endsOf(place).at(-1)] ?? [])];
  for (const line of found) for (const next of leaving[endsOf(line)[1]] ?? []) found.push(next);
  return found;
}

// As x, y, x, y and so on.
function pointsOf(place) {
  if (!isLine(place)) return [nodes.x[place], nodes.y[place]];
  const [start, end] = endsOf(place);
  return lines.course[place - nodeCount] || [nodes.x[start], nodes.y[start], nodes.x[end], nodes.y[end]];
}

// A node is a line of almost no length, whose cap shows as a spot.
const paths = new Array(placeCount);
const pathOf = (place) => (paths[place] ??= `M${pointsOf(place).join(" ")}${isLine(place) ? "" : "h.0001"}`);

const [west, north, east, south] = [1, 1, -1, -1].map((sign) => new Float64Array(placeCount).fill(sign * Infinity));
for (let place = 0; place < placeCount; place++) {
  const points = pointsOf(place);
  for (let k = 0; k < points.length; k += 2) {
    west[place] = Math.min(west[place], points[k]);
    east[place] = Math.max(east[place], points[k]);
    north[place] = Math.min(north[place], points[k + 1]);
    south[place] = Math.max(south[place], points[k + 1]);
  }
}

// A box is its left, top, width and height.
const touches = (place, box) =>
  east[place] >= box[0] && west[place] <= box[0] + box[2] && south[place] >= box[1] && north[place] <= box[1] + box[3];

function boxRound(places) {
  const [left, top] = [west, north].map((edge) => places.reduce((least, place) => Math.min(least, edge[place]), Infinity));
  const [right, bottom] = [east, south].map((edge) => places.reduce((most, place) => Math.max(most, edge[place]), -Infinity));
  return [left, top, right - left, bottom - top];
}

function distance(place, x, y) {
  const points = pointsOf(place);
  let least = Math.hypot(points[0] - x, points[1] - y);
  for (let k = 2; k < points.length; k += 2) {
    const [ax, ay, bx, by] = points.slice(k - 2, k + 2), dx = bx - ax, dy = by - ay;
    const along = Math.min(1, Math.max(0, ((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy) || 0));
    least = Math.min(least, Math.hypot(ax + along * dx - x, ay + along * dy - y));
  }
  return least;
}

// A line is never farther than its own ends, so a node gets a head start, and a source a larger one.
function nearestPlace(x, y, reach) {
  const box = [x - reach, y - reach, 2 * reach, 2 * reach];
  let nearest, least = reach;
  for (let place = 0; place < placeCount; place++) {
    if (!touches(place, box)) continue;
    const away = distance(place, x, y) - (isLine(place) ? 0 : kindOf(place) === "source" ? 0.7 : 0.5) * reach;
    if (away < least) [nearest, least] = [place, away];
  }
  return nearest;
}
