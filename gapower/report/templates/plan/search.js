// Finds lines by the names of their nodes, by a pair such as "1643 - 856", or by their conductor.
const plain = (text) => text.trim().toLowerCase().replaceAll("–", "-");
const CONDUCTOR_COLUMN = 2;
let names;

// The best matches come first. `node` is the one that has just this name.
function search(text) {
  names ??= nodes.id.map(plain);
  const wanted = plain(text), every = [...lines.start.keys()];
  // A name may hold a hyphen too.
  const pairs = [...wanted.matchAll(/-/g)].map(({ index }) => [plain(wanted.slice(0, index)), plain(wanted.slice(index + 1))]);
  const isPair = (one, other) => pairs.some((pair) => pair[0] === one && pair[1] === other);
  const cables = (line) => plain(tables.lines.cellsOf(line)[CONDUCTOR_COLUMN]);

  function rank(line) {
    const from = names[lines.start[line]], to = names[lines.end[line]];
    if (isPair(from, to) || isPair(to, from)) return 0;
    const tests = [to === wanted, from === wanted, cables(line) === wanted, to.startsWith(wanted), from.startsWith(wanted)];
    return [...tests, to.includes(wanted) || from.includes(wanted), true].indexOf(true) + 1;
  }

  // A conductor is found by the start of a word or of its section, so 22 is no part of YJV22.
  function hasConductor(line) {
    const name = cables(line);
    return [...name.matchAll(/(?:^|[^\p{L}\d]|x)(?=[\p{L}\d])/gu)].some((gap) => name.startsWith(wanted, gap.index + gap[0].length));
  }

  const NO_MATCH = 7, ranks = every.map(rank), exact = nodes.id.indexOf(text.trim());
  const rows = every.filter((line) => ranks[line] < NO_MATCH).sort((one, other) => ranks[one] - ranks[other]);
  return { rows: rows.length ? rows : every.filter(hasConductor), node: exact >= 0 ? exact : names.indexOf(wanted) };
}
