// Draws the marked sheets. A cell's text is only ever set as text, and never as markup.
"use strict";

const DATA = JSON.parse(document.getElementById("data").textContent);
// The height of a row, as the page's style has it, and the sizes that set a column's width.
const ROW_PIXELS = 24;
const MARGIN_PIXELS = 28;
const WIDEST_COLUMN = 260;
const WIDEST_LINE = 900;
// Only so many of a column's longest texts are measured.
const MEASURED = 20;
// A sheet of up to so many cells is drawn whole, so that the browser can search and print it.
const DRAWN_WHOLE = 8000;
// Of a larger sheet, so many rows are drawn above and below those in view.
const SPARE_ROWS = 20;
// A row that is gone to has so many others above it.
const ROWS_ABOVE = 3;
const FIGURE = /^[-+(]?[\d.,' ]*\d[)%]?$/;

function element(tag, parent, text = "", className = "") {
  const made = parent.appendChild(document.createElement(tag));
  made.textContent = text;
  if (className) made.className = className;
  return made;
}

const RULER = document.createElement("canvas").getContext("2d");
RULER.font = `600 13px ${getComputedStyle(document.body).fontFamily}`;

function widest(texts) {
  const longest = [...texts].sort((a, b) => b.length - a.length).slice(0, MEASURED);
  return Math.max(0, ...longest.map((text) => RULER.measureText(text).width));
}

function sum(numbers) {
  return numbers.reduce((a, b) => a + b, 0);
}

function described([use, detail]) {
  return detail ? `${use}: ${detail}` : use;
}

class Sheet {
  constructor(data, section) {
    Object.assign(this, data);
    this.section = section;
    this.scroller = section.querySelector(".scroller");
    this.status = section.querySelector(".status");
    this.hasReasons = this.reasons.some(Boolean);
    this.isWhole = this.texts.length * this.letters.length <= DRAWN_WHOLE;
    // The cells that are outlined, as blocks of rows and columns; and the row last gone to.
    this.outlined = [];
    this.current = -1;
    if (!this.texts.length) {
      this.scroller.remove();
      return;
    }
    this.drawHead();
    this.drawTools();
    this.drawRows();
    // Only now has the scroller its height.
    this.drawRows();
    if (!this.isWhole) {
      this.scroller.addEventListener("scroll", () => this.drawRows());
      addEventListener("resize", () => this.drawRows());
    }
    this.body.addEventListener("click", (event) => this.describe(event.target));
  }

  markAt(row, column) {
    return this.marks[this.patterns[this.patternOfRow[row]][column]];
  }

  // A column is as wide as the longest of its texts, but for those that run on over other cells.
  widthOf(column) {
    const texts = new Set([this.roles[column]]);
    this.texts.forEach((cells, row) => {
      if (column < cells.length && !this.runsOn(row, column)) texts.add(cells[column]);
    });
    return Math.min(widest(texts), WIDEST_COLUMN) + MARGIN_PIXELS;
  }

  // Whether a cell is a line of text alone in its row, such as a title.
  runsOn(row, column) {
    const texts = this.texts[row];
    if (column < 0 || column !== texts.length - 1) return false;
    return !FIGURE.test(texts[column]) && texts.findIndex(Boolean) === column;
  }

  drawHead() {
    const table = element("table", this.scroller);
    const widths = [widest([String(this.numbers.at(-1))]) + MARGIN_PIXELS / 2];
    if (this.hasReasons) widths.push(Math.min(widest(new Set(this.reasons)), WIDEST_COLUMN) + MARGIN_PIXELS / 2);
    const before = widths.length;
    widths.push(...this.letters.map((_, column) => this.widthOf(column)));
    // The last column grows until the titles fit.
    const titles = this.texts.filter((cells, row) => this.runsOn(row, cells.length - 1));
    const ends = titles.slice(0, MEASURED).map((cells) => {
      const start = sum(widths.slice(0, before + cells.length - 1));
      return start + Math.min(widest(cells), WIDEST_LINE) + MARGIN_PIXELS;
    });
    widths[widths.length - 1] += Math.max(sum(widths), ...ends) - sum(widths);
    const columns = element("colgroup", table);
    for (const width of widths) element("col", columns).style.width = `${Math.ceil(width)}px`;
    table.style.width = `${sum(widths.map(Math.ceil))}px`;
    this.lefts = widths.map((_, i) => sum(widths.slice(1, i))).slice(before);
    const head = element("thead", table);
    const lines = this.roles.some(Boolean) ? [this.letters, this.roles] : [this.letters];
    for (const texts of lines) {
      const line = element("tr", head, "", texts === this.roles ? "roles" : "");
      for (let i = 0; i < before; i++) element("th", line);
      for (const text of texts) element("th", line, text).scope = "col";
    }
    this.body = element("tbody", table);
  }

  drawTools() {
    const tools = this.section.querySelector(".tools");
    for (const [use, count] of this.counts) {
      const button = element("button", tools, `${use} ${count.toLocaleString("en")}`);
      button.dataset.use = use;
      button.title = "The number of cells. Go to the next row that has one.";
      button.addEventListener("click", () => this.goToNext(use));
    }
    if (this.isWhole) return;
    const input = element("input", element("label", tools, "Go to row "));
    input.type = "number";
    input.addEventListener("change", () => {
      const row = this.numbers.findIndex((number) => number >= input.valueAsNumber);
      this.outline([{ rows: [row < 0 ? this.numbers.length - 1 : row], columns: [...this.letters.keys()] }]);
    });
  }

  drawRows() {
    const height = this.texts.length;
    const top = Math.floor(this.scroller.scrollTop / ROW_PIXELS);
    const inView = Math.ceil(this.scroller.clientHeight / ROW_PIXELS);
    const first = this.isWhole ? 0 : Math.max(0, top - SPARE_ROWS);
    const last = this.isWhole ? height : Math.min(height, top + inView + SPARE_ROWS);
    const rows = document.createDocumentFragment();
    this.drawGap(rows, first);
    for (let row = first; row < last; row++) this.drawRow(rows, row);
    this.drawGap(rows, height - last);
    this.body.replaceChildren(rows);
  }

  // Empty space in place of the rows that are out of view.
  drawGap(parent, rows) {
    if (rows) element("td", element("tr", parent, "", "gap")).style.height = `${rows * ROW_PIXELS}px`;
  }

  drawRow(parent, row) {
    const line = element("tr", parent);
    const number = this.numbers[row];
    element("th", line, number || "").scope = "row";
    if (this.hasReasons) element("td", line, this.reasons[row], "why");
    const outlined = this.outlined.filter((block) => block.rows.has(row));
    for (let column = 0; column < this.letters.length; column++) {
      const text = this.texts[row][column] ?? "";
      const cell = element("td", line, text, FIGURE.test(text) ? "figure" : "");
      const mark = this.markAt(row, column);
      cell.dataset.cell = this.letters[column] + number;
      if (mark) {
        cell.dataset.use = mark[0];
        cell.title = described(mark);
      }
      if (outlined.some((block) => block.columns.has(column))) cell.classList.add("doubted");
      // The cells that a line of text covers must have nothing of their own to show.
      const isCovered = (_, other) => other <= column || [null, mark].includes(this.markAt(row, other));
      if (this.runsOn(row, column) && this.letters.every(isCovered)) {
        cell.colSpan = this.letters.length - column;
        if (outlined.length) cell.classList.add("doubted");
        break;
      }
    }
  }

  describe(cell) {
    if (!cell.dataset.cell) return;
    this.status.textContent = `${cell.dataset.cell} (${cell.title || "empty"}) ${cell.textContent}`;
  }

  // Outline some blocks of cells, and scroll to the next of their rows.
  outline(blocks, after = -1) {
    this.outlined = blocks.map((block) => ({ rows: new Set(block.rows), columns: new Set(block.columns) }));
    const rows = [...new Set(blocks.flatMap((block) => block.rows))].sort((a, b) => a - b);
    if (rows.length) {
      this.current = rows.find((row) => row > after) ?? rows[0];
      const block = blocks.find((each) => each.rows.includes(this.current));
      const left = this.lefts[block.columns[0]];
      const isInView = left + WIDEST_COLUMN < this.scroller.clientWidth;
      this.scroller.scrollTo(isInView ? 0 : left - MARGIN_PIXELS, (this.current - ROWS_ABOVE) * ROW_PIXELS);
    }
    if (this.body) this.drawRows();
  }

  goToNext(use) {
    const height = this.texts.length;
    for (let step = 1; step <= height; step++) {
      const row = (this.current + step) % height;
      const columns = [...this.letters.keys()].filter((column) => this.markAt(row, column)?.[0] === use);
      if (columns.length) {
        this.outline([{ rows: [row], columns }]);
        this.status.textContent = `Row ${this.numbers[row]} (${described(this.markAt(row, columns[0]))})`;
        return;
      }
    }
  }

  // Show the cells of a doubt. A button goes on through its rows.
  showDoubt(text, runs) {
    const blocks = runs.map(({ rows, columns }) => ({
      rows: rows.flatMap(([first, last]) => Array.from({ length: last - first + 1 }, (_, i) => first + i)),
      columns,
    }));
    this.outline(blocks);
    this.status.textContent = `${text} `;
    if (blocks.some((block) => block.rows.length > 1)) {
      const next = element("button", this.status, "Next row");
      next.addEventListener("click", () => this.outline(blocks, this.current));
      this.status.append(" ");
    }
    element("a", this.status, "Back to the doubts").href = "#doubts";
  }
}

const sheets = DATA.sheets.map((data, i) => new Sheet(data, document.getElementById(`sheet-${i}`)));
for (const link of document.querySelectorAll("a[data-doubt]")) {
  const doubt = DATA.doubts[link.dataset.doubt];
  const sheet = link.dataset.sheet;
  link.addEventListener("click", () => sheets[sheet].showDoubt(doubt.text, doubt.blocks[sheet]));
}
