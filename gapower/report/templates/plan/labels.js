// Names, rings and the scale bar. They are drawn in pixels, in a picture of the map's own shape, so both scale as one.
const labels = byId("labels");
const LABEL_HEIGHT_PX = 14, LONGEST_BAR_PX = 130;
const ruler = document.createElement("canvas").getContext("2d"), typeface = getComputedStyle(labels).fontFamily;

function svgElement(kind, attributes, text = "") {
  const element = document.createElementNS(labels.namespaceURI, kind);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return element;
}

function scaleBar(metresPerPx, height) {
  const power = 10 ** Math.floor(Math.log10(LONGEST_BAR_PX * metresPerPx));
  const metres = [5, 2, 1].map((factor) => factor * power).find((length) => length <= LONGEST_BAR_PX * metresPerPx);
  const text = metres < 1000 ? `${+metres.toPrecision(1)} m` : `${metres / 1000} km`;
  return [
    svgElement("path", { id: "scale", d: `M14 ${height - 16}v5h${metres / metresPerPx}v-5`, fill: "none", stroke: "#000" }),
    svgElement("text", { class: "scale", x: 19, y: height - 16 }, text),
  ];
}

// `marks` are nodes with a ring and a bold name. The `others` are named in their order, where there is room.
function drawLabels(view, [width, height], marks, others) {
  const drawn = data.metresPerUnit ? scaleBar(data.metresPerUnit / view.k, height) : [], named = new Set();
  const taken = drawn.length ? [[0, height - 16, LONGEST_BAR_PX + 14]] : [];
  const isFree = ([x, y, wide]) =>
    x >= 0 && x + wide <= width && y >= LABEL_HEIGHT_PX && y <= height - 3 &&
    !taken.some((other) => x < other[0] + other[2] && other[0] < x + wide && Math.abs(other[1] - y) < LABEL_HEIGHT_PX);

  function name(node, text, kind, gap) {
    ruler.font = `${kind ? "bold " : ""}12px ${typeface}`;
    const [x, y] = view.apply(pointsOf(node)), wide = ruler.measureText(text).width + 3;
    const lefts = [x + gap, x - gap - wide, Math.max(2, Math.min(x - wide / 2, width - wide - 2))];
    const spot = lefts.flatMap((left) => [[left, y - gap, wide], [left, y + gap + 9, wide]]).find(isFree);
    if (named.has(node) || !spot) return;
    named.add(node);
    taken.push(spot);
    drawn.push(svgElement("text", { class: kind, x: spot[0], y: spot[1], "data-node": node }, text));
  }

  for (const { node, kind } of marks) {
    const [cx, cy] = view.apply(pointsOf(node));
    drawn.push(svgElement("circle", { class: kind, cx, cy, r: kind === "chosen" ? 12 : 9 }));
  }
  for (const { node, kind } of marks) {
    const remarks = marks.filter((mark) => mark.node === node && mark.text).map((mark) => mark.text);
    name(node, nodes.id[node] + (remarks.length ? `: ${remarks.join("; ")}` : ""), kind, 11);
  }
  for (const node of others) name(node, nodes.id[node], "", kindOf(node) === "source" ? 9 : 6);
  labels.setAttribute("viewBox", `0 0 ${width} ${height}`);
  labels.replaceChildren(...drawn);
}
