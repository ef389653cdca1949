// Tables that can be searched and sorted.
const LINES_AT_ONCE = 100, NARROW = 640;
const ORDER = new Intl.Collator("en", { numeric: true });
const PRICES = { variable: "reduced cost", constraint: "dual" };

function compared(one, other) {
  if (one === null || other === null) return (one !== null) - (other !== null);
  return typeof one === "number" && typeof other === "number" ? one - other : ORDER.compare(one, other);
}

// `sort` gets the column, and 1 or -1.
function makeSortable(heads, sort) {
  heads.forEach((head, column) => {
    head.replaceChildren(make("button", { type: "button" }, head.textContent));
    head.addEventListener("click", () => {
      const way = head.ariaSort === "ascending" ? -1 : 1;
      heads.forEach((each) => each.removeAttribute("aria-sort"));
      head.ariaSort = way > 0 ? "ascending" : "descending";
      sort(column, way);
    });
  });
}

// Without case and accents. Unicode does not take these few letters apart.
function plain(text) {
  const letters = text.toLowerCase().normalize("NFKD").replace(/\p{M}/gu, "");
  return letters.replace(/[łøđßı]/g, (letter) => ({ ł: "l", ø: "o", đ: "d", ß: "ss", ı: "i" })[letter]).replace(/\s+/g, " ");
}

// A line must hold each phrase between the commas. If none does, it must have each word, or else each as part of one.
function searched(lines, textOf, query) {
  if (!query.trim()) return lines;
  const texts = lines.map((line) => plain(textOf(line))), sought = plain(query).replace(/^[^[]*\[/, "");  // as in Ship[Linz]
  const phrases = sought.split(/[,[\]]/).map((part) => part.trim()), words = sought.split(/[,[\]\s]/).filter(Boolean);
  const tests = [(text) => phrases.every((each) => text.includes(each)), (text) => words.every((each) => text.split(/[| ]/).includes(each)), (text) => words.every((each) => text.includes(each))];
  return tests.reduce((found, passes) => found.length ? found : lines.filter((_, place) => passes(texts[place])), []);
}

function searchBox(onSearch) {
  const input = make("input", { type: "search" });
  input.addEventListener("input", () => onSearch(input.value));
  return make("label", {}, "Search ", input);
}

// On a narrow screen, a table that does not fit gives each of its rows a few lines, with each cell under its head.
function fitTable(table) {
  table.classList.remove("stacked");
  if (innerWidth > NARROW || table.offsetWidth <= table.parentNode.clientWidth) return;
  const heads = [...table.tHead.rows[0].cells].map((head) => head.textContent);
  for (const row of table.tBodies[0].rows) [...row.cells].forEach((cell, column) => { cell.dataset.head = heads[column]; });
  table.classList.add("stacked");
}

// For a table that stands written in the page.
function enliven(table) {
  const body = table.tBodies[0], rows = [...body.rows];
  let query = "";
  const show = () => body.replaceChildren(...searched(rows, (row) => [...row.cells].map((cell) => cell.textContent).join("|"), query));
  const keyOf = (cell) => {
    const number = parseFloat(cell.textContent.replaceAll(",", ""));
    return !cell.classList.contains("n") ? cell.textContent : Number.isNaN(number) ? null : number;
  };
  if (rows.length < 2) return;
  makeSortable([...table.tHead.rows[0].cells], (column, way) => {
    rows.sort((one, other) => way * compared(keyOf(one.cells[column]), keyOf(other.cells[column])));
    show();
  });
  if (rows.length > 10) {
    table.parentNode.before(make("div", { className: "controls" }, searchBox((text) => { query = text; show(); })));
  }
}

// For a variable, a report or a constraint. Only the lines that are shown are built.
class CubeTable {
  constructor(holder) {
    this.cube = DATA[holder.dataset.table];
    this.steps = stepsOf(this.cube);
    this.lines = upTo(this.cube.size);
    this.query = "";
    this.anchor = holder.id;
    this.count = LINES_AT_ONCE;
    this.search = searchBox((text) => { this.query = text; this.fill(); });
    this.sheet = make("div", { className: "sheet", tabIndex: 0 });
    this.more = make("button", { type: "button", onclick: () => { this.count *= 4; this.fill(); } }, "Show more");
    this.told = make("p", { className: "note", role: "status" });
    this.controls = make("div", { className: "controls" }, this.search);
    const options = [[-1, "all, side by side"], ...this.steps.map((step, place) => [place, step.name])];
    if (this.steps.length > 1) this.controls.append(choice("Step", options, -1, (place) => { this.show(place); this.noteInAddress(); }));
    if (this.cube.isWhole && this.cube.size) this.controls.append(this.drawButton());
    holder.append(this.controls, this.sheet, this.told, make("div", { className: "controls" }, this.more));
    this.show(this.steps.length > 1 ? -1 : 0);
  }

  drawButton() {
    const button = make("button", { type: "button" }, "Draw");
    button.addEventListener("click", () => {
      const figure = make("figure");
      this.controls.before(figure);
      button.remove();
      new Chart(figure, this.cube);
      figure.querySelector("select")?.focus();
    });
    return button;
  }

  // So that a reload, or a copy of the address, leads here again.
  noteInAddress() {
    const step = this.steps.length > 1 && this.steps[this.place];
    history.replaceState(null, "", `#${step ? `${step.anchor}/` : ""}${this.anchor}`);
  }

  goTo(stepAnchor, member) {
    const place = this.steps.findIndex((step) => step.anchor === stepAnchor), select = this.controls.querySelector("select");
    if (place >= 0 && select) select.selectedIndex = place + 1;
    if (place >= 0) this.show(place);
    else if (stepAnchor !== undefined) this.showNothing(DATA[this.cube.run].others[stepAnchor] ?? stepAnchor);
    if (member === undefined) return;
    this.search.lastChild.value = member;
    this.search.lastChild.dispatchEvent(new Event("input"));
  }

  showNothing(stepName) {
    const others = make("button", { type: "button", onclick: () => { this.show(this.steps.length > 1 ? -1 : 0); this.noteInAddress(); } }, "Show the other steps");
    this.sheet.replaceChildren(make("p", { className: "bad" }, `This page has no ${this.cube.name} for the step “${stepName}”. `, others));
    [this.body, this.more.hidden, this.told.textContent] = [null, true, ""];
  }

  show(place) {
    const { indices, values, prices, limits, kind } = this.cube;
    this.place = place;
    const ofNumbers = (head, numbers) => ({ head, className: "n", at: (line) => numbers[line] });
    this.columns = indices.map((index) => ({ head: index.name, className: "", at: (line) => index.members[index.places[line]], key: index.seconds && ((line) => index.seconds[index.places[line]]) }));
    if (place < 0) this.columns.push(...this.steps.map((step, each) => ofNumbers(step.name, values[each])));
    else this.columns.push(ofNumbers(kind === "constraint" ? "activity" : "value", values[place]));
    if (place >= 0 && limits) {
      const slack = (limit, line) => limit === null ? null : Number(Math.abs(limit - values[place][line]).toFixed(Math.max(0, 10 - Math.ceil(Math.log10(1 + Math.abs(limit))))));
      this.columns.push(ofNumbers("limit", limits[place]), ofNumbers("slack", limits[place].map(slack)));
    }
    if (place >= 0 && prices) this.columns.push(ofNumbers(PRICES[kind], prices[place]));
    const heads = this.columns.map(({ head, className }) => make("th", { scope: "col", className }, head));
    makeSortable(heads, (column, way) => {
      const key = this.columns[column].key ?? this.columns[column].at;
      this.lines.sort((one, other) => way * compared(key(one), key(other)));
      this.fill();
    });
    this.body = make("tbody");
    const caption = place < 0 ? [] : [make("caption", {}, this.steps[place].name)];
    this.sheet.replaceChildren(make("table", {}, ...caption, make("thead", {}, make("tr", {}, ...heads)), this.body));
    this.fill();
  }

  fill() {
    const textOf = (line) => this.columns.slice(0, this.cube.indices.length).map((column) => column.at(line)).join("|");
    if (!this.body) return;
    const found = searched(this.lines, textOf, this.query);
    const cellOf = ({ className, at }, line) => make("td", { className }, className ? figureOf(at(line)) : at(line));
    this.body.replaceChildren();
    for (const line of found.slice(0, this.count)) {
      this.body.append(make("tr", {}, ...this.columns.map((column) => cellOf(column, line))));
    }
    fitTable(this.body.parentNode);
    this.more.hidden = found.length <= this.count;
    this.told.textContent = `${figureOf(this.body.rows.length)} of ${figureOf(found.length)} lines`;
    if (this.query.trim()) this.told.append(` that match “${this.query.trim()}”; the table has ${figureOf(this.lines.length)}`);
  }
}
