// The tables whose rows are places on the map. A long one shows a page at a time, and makes its rows as they are needed.
// More rows than these would stop the browser for many seconds.
const MOST_ROWS_ON_REQUEST = 12000;
const counted = (count) => count.toLocaleString("en");

class Table {
  constructor(id, { places, cells, broken = [], file }) {
    Object.assign(this, { places, cells, file, broken: new Set(broken), element: byId(id), marked: new Set() });
    Object.assign(this, { order: [...places.keys()], first: 0, size: cells ? data.rowsAPage : Infinity, wanted: "" });
    this.body = this.element.tBodies[0];
    this.box = this.element.parentElement;
    this.pager = byId(`${id}-pages`);
    this.rows = [...this.body.rows];
    for (const button of this.pager.querySelectorAll("button")) button.onclick = () => this.turn(button.name);
    this.tell();
  }

  cellsOf(row) {
    return this.cells?.[row] ?? [...this.rows[row].cells].map((cell) => cell.textContent);
  }

  rowAt(element) {
    return this.order[this.first + element.sectionRowIndex];
  }

  make(row) {
    const element = document.createElement("tr"), headers = this.element.tHead.rows[0].cells;
    element.classList.toggle("broken", this.broken.has(row));
    this.cells[row].forEach((textContent, k) => Object.assign(element.insertCell(), { textContent, className: headers[k].className }));
    return element;
  }

  show(first) {
    this.first = first;
    const shown = this.order.slice(first, first + this.size);
    this.body.replaceChildren(...shown.map((row) => (this.rows[row] ??= this.make(row))));
    for (const row of this.marked) this.rows[row]?.classList.add("chosen");
    this.box.scrollTop = 0;
    this.tell();
  }

  // Says which rows are left out, on paper too.
  tell() {
    const count = this.order.length, last = Math.min(count, this.first + this.size), isPaged = count > this.size;
    const matches = this.wanted && `“${this.wanted}” matches ${counted(count)} of ${counted(this.places.length)} rows. `;
    const page = `These are rows ${counted(this.first + 1)} to ${counted(last)} of ${counted(count)}${this.file ? `; ${this.file} has all` : ""}.`;
    this.pager.querySelector("span").textContent = matches + (isPaged ? page : "");
    const offers = { previous: this.first > 0, next: last < count, all: isPaged && count <= MOST_ROWS_ON_REQUEST };
    for (const button of this.pager.querySelectorAll("button")) {
      Object.assign(button, { hidden: !isPaged, disabled: !offers[button.name] });
    }
  }

  turn(way) {
    if (way === "all") this.size = this.order.length;
    this.show({ previous: this.first - this.size, next: this.first + this.size, all: 0 }[way]);
  }

  filter(wanted, order = [...this.places.keys()]) {
    Object.assign(this, { wanted, order });
    this.show(0);
  }

  // Marks the rows, and brings the first into its box without moving the page.
  mark(rows) {
    for (const row of this.marked) this.rows[row]?.classList.remove("chosen");
    this.marked = new Set(rows);
    const at = this.order.indexOf(rows[0]);
    if (at >= 0 && (at < this.first || at >= this.first + this.size)) this.show(at - (at % this.size));
    for (const row of rows) this.rows[row]?.classList.add("chosen");
    if (at < 0) return;
    const [own, box] = [this.rows[rows[0]], this.box].map((element) => element.getBoundingClientRect());
    const isHidden = own.top < box.top + this.element.tHead.offsetHeight || own.bottom > box.bottom;
    if (isHidden) this.box.scrollTop += own.top - box.top - box.height / 2;
  }
}

const tables = Object.fromEntries(Object.entries(data.tables).map(([id, table]) => [id, new Table(id, table)]));
