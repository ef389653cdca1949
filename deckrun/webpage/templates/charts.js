// Draws a variable or a report in the form that fits its indices.
const SHADES = [[0, "#f3f8fc"], [1, "#08406e"]], TWO_SHADES = [[0, "#b35806"], [0.5, "#f7f7f7"], [1, "#08406e"]];
const MOST_ALONG = 400, MOST_PANELS = 9, MOST_SCALARS = 12, MOST_FIGURES = 60, NONE = -1, SUM = -1;

// Numbers are written out as in the printout, and never with a prefix such as m or k.
const PLAIN_NUMBERS = { exponentformat: "e", minexponent: 9, separatethousands: true };

function plot(holder, traces, layout, label) {
  const axis = { automargin: true, gridcolor: "#e7ebee", zerolinecolor: "#7b8692", ...PLAIN_NUMBERS };
  Object.assign(holder, { role: "img", ariaLabel: label });
  Plotly.newPlot(holder, traces, {
    height: 280, margin: { t: 10, r: 10, b: 30, l: 40 }, showlegend: false, hovermode: "closest", dragmode: false,
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#1c2430" },
    hoverlabel: { align: "left", bgcolor: "#fff", font: { color: "#1c2430" } },
    ...layout, xaxis: { ...axis, ...layout.xaxis }, yaxis: { ...axis, ...layout.yaxis },
  }, { displayModeBar: false });
}

// On a range that all panels share.
function rangeOf(numbers) {
  let low = 0, high = 0;
  for (const each of numbers) [low, high] = [Math.min(low, each ?? 0), Math.max(high, each ?? 0)];
  return low === high ? [-1, 1] : [1.05 * low, 1.05 * high];
}

function added(one, other) {
  return one === null ? other : other === null ? one : one + other;
}

// `along` and `by` are places of indices; each of the others is summed, or has one member picked.
class Chart {
  constructor(figure, cube) {
    Object.assign(this, { figure, cube, indices: cube.indices, isTrace: "curve" in cube });
    this.steps = this.isTrace ? [] : stepsOf(cube);
    const open = upTo(this.indices.length).filter((place) => this.indices[place].members.length > 1);
    const ordered = open.filter((place) => this.indices[place].isOrdered);
    const longest = (places) => places.reduce((best, place) => best === NONE || this.count(place) > this.count(best) ? place : best, NONE);
    this.along = this.isTrace ? NONE : ordered.length ? longest(ordered.reverse()) : open[0] ?? 0;
    const rest = open.filter((place) => place !== this.along), named = rest.filter((place) => !ordered.includes(place));
    this.by = longest(named.length || this.isTrace ? named : rest);
    if (this.isTrace && open.length === 1) this.by = open[0];
    const isOrdered = this.indices[this.along]?.isOrdered, isLong = isOrdered && this.count(this.along) > 30;
    if (this.by === NONE) this.form = isLong ? "lines" : "bars";
    else this.form = isOrdered && cube.addsUp ? "stacked bars" : isLong || this.indices[this.along]?.seconds ? "lines" : "heat map";
    this.form = cube.form ?? this.form;
    if (this.form === "timeline") [this.along, this.by] = [this.indices.length - 1, this.indices.length > 1 ? 0 : NONE];
    this.mayBeAGrid = cube.isBinary && !cube.form && !cube.note && !cube.areScalars && [2, 3].includes(open.length);
    if (this.mayBeAGrid) {
      // The index with the fewest members, such as the shifts of a roster, goes into the cells.
      const [first, second] = [...open].sort((one, other) => this.count(other) - this.count(one)).slice(0, 2).sort();
      [this.by, this.along] = ordered.includes(first) && !ordered.includes(second) ? [second, first] : [first, second];
      this.form = "grid";
    }
    this.picks = this.indices.map(() => this.showsAllMembers ? SUM : 0);
    this.view = this.steps.length > 1 ? "beside" : 0;
    this.body = figure.appendChild(make("div"));
    this.redraw();
  }

  // Whether a further index may be left open, and so be summed or named in the picture.
  get showsAllMembers() {
    return this.cube.addsUp || ["grid", "timeline"].includes(this.form);
  }

  count(place) {
    return this.indices[place].members.length;
  }

  redraw() {
    const focused = this.body.contains(document.activeElement) ? document.activeElement.dataset.label : null;
    this.body.querySelectorAll(".js-plotly-plot").forEach((each) => Plotly.purge(each));
    this.facets = make("div", { className: "facets" });
    this.told = make("p", { className: "note" });
    if (!this.showsAllMembers) this.picks = this.picks.map((pick) => Math.max(pick, 0));
    this.body.replaceChildren(this.controls(), this.facets, this.told);
    if (!this.cube.size) this.told.append("All of it is 0.");
    else if (this.cube.areScalars && (this.isTrace || (typeof this.view === "string" && this.cube.size <= MOST_SCALARS))) this.drawScalars();
    else if (this.cube.areScalars) this.showFigures();
    else if (this.form === "timeline") drawTimelines(this);
    else if (this.isTrace) this.drawAgainstP();
    else if (this.form === "grid") drawGrids(this);
    else this.drawSteps();
    [...this.body.querySelectorAll("select")].find((each) => each.dataset.label === focused)?.focus();
  }

  controls() {
    const controls = make("div", { className: "controls" }), set = (key) => (value) => { this[key] = value; this.redraw(); };
    const names = this.indices.map((index, place) => [place, index.name]);
    if (this.steps.length > 1) {
      const views = [["beside", "side by side"], ...this.form !== "timeline" && this.steps.some((step) => step.base >= 0) ? [["change", "difference from base"]] : []];
      controls.append(choice("Steps", [...views, ...this.steps.map((step, place) => [place, step.name])], this.view, set("view")));
    }
    if (this.cube.areScalars) return controls;
    if (!this.isTrace && names.length > 1) {
      controls.append(choice("Along", names, this.along, (place) => { if (place === this.by) this.by = this.along; set("along")(place); }));
    }
    if (names.length > 1 || this.isTrace) {
      controls.append(choice("By", [[NONE, "nothing"], ...names.filter(([place]) => place !== this.along)], this.by, set("by")));
    }
    if (this.form === "timeline") return controls;
    const forms = this.by === NONE ? ["bars", "lines"] : [...this.cube.addsUp ? ["stacked bars"] : [], "lines", "heat map", ...this.mayBeAGrid ? ["grid"] : []];
    if (!forms.includes(this.form)) this.form = forms[0];
    if (!this.isTrace) controls.append(choice("As", forms.map((form) => [form, form]), this.form, set("form")));
    for (const place of this.further()) {
      const options = [...this.showsAllMembers ? [[SUM, this.form === "grid" ? "all" : "sum"]] : [], ...this.indices[place].members.slice(0, 1000).map((member, each) => [each, member])];
      controls.append(choice(this.indices[place].name, options, this.picks[place], (member) => { this.picks[place] = member; this.redraw(); }));
    }
    return controls;
  }

  further() {
    return upTo(this.indices.length).filter((place) => place !== this.along && place !== this.by && this.count(place) > 1);
  }

  // The numbers of each step that is shown, or their differences.
  panels() {
    const { values, kind } = this.cube;
    if (typeof this.view === "number") return [{ name: this.steps[this.view].name, place: this.view, values: values[this.view] }];
    const missing = kind === "variable" ? 0 : NaN;
    const change = (value, base) => value === null && base === null ? null : (value ?? missing) - (base ?? missing);
    const panels = this.steps.flatMap(({ name, base }, place) => {
      if (this.view === "beside") return [{ name, place, values: values[place] }];
      const changes = base < 0 ? [] : values[place].map((value, line) => change(value, values[base][line]));
      const rounded = changes.map((each, line) => Number.isNaN(each) ? null : Math.abs(each) < 1e-11 * Math.abs(values[base][line]) ? 0 : each);
      return base < 0 ? [] : [{ name: `${name} − ${this.steps[base].name}`, place, values: rounded }];
    });
    if (this.cube.areScalars || panels.length <= MOST_PANELS) return panels;
    this.told.append(`These are the first ${MOST_PANELS} of ${panels.length} steps. `);
    return panels.slice(0, MOST_PANELS);
  }

  // The members of an index that are shown, and each member's place among them. Of series that add up, the rest share one.
  grouping(place, panels, most, areSeries) {
    if (place === NONE) return { names: [""], of: () => 0 };
    const sumsRest = areSeries && this.cube.addsUp;
    const { members, places, name, isOrdered } = this.indices[place], sizes = members.map(() => 0);
    for (const { values } of panels) values.forEach((value, line) => { sizes[places[line]] += Math.abs(value); });
    let kept = upTo(members.length), rest = [];
    if (members.length > most && !(isOrdered && !areSeries)) {
      const live = kept.filter((member) => sizes[member]).sort((one, other) => sizes[other] - sizes[one]);
      kept = live.slice(0, live.length > most && sumsRest ? most - 1 : most).sort((one, other) => one - other);
      if (live.length > kept.length && sumsRest) rest = [`${live.length - kept.length} others`];
      else if (live.length > kept.length) this.told.append(`Of ${name}, only the ${kept.length} largest of ${members.length} are drawn. `);
      else if (!sumsRest) this.told.append(`Of ${name}, the ${members.length - kept.length} with nothing but 0 are left out. `);
    }
    const positions = new Map(kept.map((member, position) => [member, position]));
    return { names: [...kept.map((member) => members[member]), ...rest], hasRest: rest.length > 0, of: (line) => positions.get(places[line]) ?? (rest.length ? kept.length : NONE) };
  }

  isPicked(line) {
    const isFree = (place) => this.picks[place] === SUM || place === this.along || place === this.by;
    return this.indices.every((index, place) => isFree(place) || index.places[line] === this.picks[place]);
  }

  // A line for each of `by`, a column for each of `along`.
  totals(values, along, by) {
    const grid = by.names.map(() => along.names.map(() => this.cube.lacksZeros ? 0 : null));
    values.forEach((value, line) => {
      const row = grid[by.of(line)], column = along.of(line);
      if (row && column !== NONE && this.isPicked(line)) row[column] = added(row[column], value);
    });
    return grid;
  }

  facet(title) {
    const holder = make("div");
    this.facets.append(make("div", {}, ...title ? [make("h5", {}, title)] : [], holder));
    return holder;
  }

  tell(styles) {
    const words = this.further().map((place) => {
      const { name, members } = this.indices[place];
      return this.picks[place] === SUM ? `${this.form === "timeline" ? "all of" : "summed over"} ${name}` : `${name} = ${members[this.picks[place]]}`;
    });
    if (words.length) this.told.append(`${this.cube.name}, ${words.join(", ")}. `);
    const key = ({ name, colour }) => make("span", {}, make("b", { style: `background: ${colour}` }), name);
    if (styles.length > 1 || this.view === "change") this.facets.before(make("div", { className: "legend" }, ...styles.map(key)));
  }

  series({ name, colour: color, symbol }, labels, y, x) {
    const hovertext = y.map((value, place) => `${name && `${literal(name)}<br>`}${labels[place]}: ${figureOf(value)}`);
    const shared = { name: literal(name), x, y, hovertext, hoverinfo: "text" };
    if (this.form !== "lines") return { ...shared, type: "bar", marker: { color, line: { color: "#fff", width: x.length > 80 ? 0 : 0.5 } } };
    return { ...shared, type: "scatter", mode: x.length > 60 ? "lines" : "lines+markers", marker: { color, symbol } };
  }

  drawSteps() {
    const panels = this.panels(), isMap = this.form === "heat map";
    const along = this.grouping(this.along, panels, isMap ? 60 : MOST_ALONG, false), labels = along.names.map(literal);
    const { name, first, seconds, clock } = this.indices[this.along];
    const x = seconds?.map((each) => new Date(Date.parse(`${first}Z`) + 1000 * each).toISOString().slice(0, -1)) ?? labels;
    const by = this.grouping(this.by, panels, isMap ? 40 : COLOURS.length, !isMap);
    const grids = panels.map(({ values }) => this.totals(values, along, by));
    const xaxis = { type: seconds ? "date" : "category", categoryarray: x, title: { text: literal(clock ? `${name} (${clock})` : name), standoff: 6 } };
    this.figure.classList.toggle("wide", this.by !== NONE ? panels.length > 1 : panels.length * x.length > 40);
    if (this.by === NONE) {
      const ofSteps = panels.map(({ name, place }) => styleAt(name, place));
      this.tell(ofSteps);
      const traces = ofSteps.map((style, each) => this.series(style, labels, grids[each][0], x));
      return plot(this.facet(panels.length === 1 && panels[0].name), traces, { xaxis }, this.cube.name);
    }
    const styles = isMap ? [] : stylesOf(by);
    this.tell(styles);
    const stacks = (grid) => x.flatMap((_, column) => [1, -1].map((sign) => grid.reduce((sum, row) => sum + (sign * row[column] > 0 ? row[column] : 0), 0)));
    const range = rangeOf(grids.flatMap((grid) => this.form === "stacked bars" ? stacks(grid) : grid.flat()));
    panels.map(({ name }) => this.facet(name)).forEach((holder, each) => {
      const label = `${this.cube.name}, ${panels[each].name}`;
      if (isMap) return this.drawMap(holder, grids[each], xaxis, by.names.map(literal), range, label);
      const traces = styles.map((style, place) => this.series(style, labels, grids[each][place], x));
      plot(holder, traces, { barmode: "relative", xaxis, yaxis: { range }, height: panels.length > 1 ? 230 : 340 }, label);
    });
  }

  drawMap(holder, z, xaxis, y, [low, high], label) {
    const x = xaxis.categoryarray, reach = Math.max(-low, high) / 1.05;
    const hovertext = z.map((row, line) => row.map((value, column) => `${x[column]}, ${y[line]}: ${figureOf(value)}`));
    const colours = low < 0 ? { colorscale: TWO_SHADES, zmin: -reach, zmax: reach } : { colorscale: SHADES, zmin: 0, zmax: reach };
    const numbers = x.length <= 6 && y.length <= 12 ? { text: z.map((row) => row.map((value) => shortFigureOf(value) || "none")), texttemplate: "%{text}" } : {};
    const map = { type: "heatmap", x, y, z, hovertext, hoverinfo: "text", hoverongaps: false, xgap: 2, ygap: 2, colorbar: { thickness: 10, outlinewidth: 0, ...PLAIN_NUMBERS } };
    if (z.flat().includes(null) && !this.told.textContent.includes("A blank")) this.told.append("A blank cell has no value. ");
    const yaxis = { type: "category", autorange: "reversed", showgrid: false, title: { text: literal(this.indices[this.by].name), standoff: 6 } };
    plot(holder, [{ ...map, ...colours, ...numbers }], { xaxis: { ...xaxis, showgrid: false }, yaxis, height: 100 + 22 * Math.max(y.length, 5) }, label);
  }

  // Each has units of its own, and so a panel of its own.
  drawScalars() {
    const { members, places } = this.indices[0], panels = this.isTrace ? [] : this.panels();
    if (places.length > MOST_SCALARS) this.told.append(`These are the first ${MOST_SCALARS} of ${places.length}. `);
    places.slice(0, MOST_SCALARS).map((place) => this.facet(members[place])).forEach((holder, line) => {
      const name = members[places[line]];
      if (this.isTrace) return plotAgainstP(holder, this.cube, [[styleAt(name, 0), this.cube.values.map((values) => values[line])]], name);
      const x = panels.map(({ values }) => values[line]), y = upTo(panels.length), ticktext = panels.map((panel) => literal(panel.name));
      const bars = { type: "bar", orientation: "h", name: literal(name), x, y, hovertext: x.map(figureOf), hoverinfo: "text" };
      const text = x.map(shortFigureOf);
      plot(holder, [{ ...bars, text, cliponaxis: false, marker: { color: COLOURS[0] } }], { yaxis: { ticks: "outside", tickcolor: "#fff", autorange: "reversed", tickvals: y, ticktext, showgrid: false, zeroline: false }, height: 60 + 26 * panels.length }, name);
    });
    if (this.isTrace) this.told.append(wordsOnPoints(this.cube));
  }

  // Numbers in different units share no axis.
  showFigures() {
    const { members, places } = this.indices[0];
    if (places.length > MOST_FIGURES) this.told.append(`These are the first ${MOST_FIGURES} of ${places.length}. `);
    for (const { name, values } of this.panels().slice(0, MOST_PANELS)) {
      const tile = (place, line) => make("div", {}, make("span", { className: "note" }, members[place]), make("b", {}, figureOf(values[line]) || "none"));
      Object.assign(this.facet(name), { className: "tiles" }).append(...places.slice(0, MOST_FIGURES).map(tile));
    }
  }

  drawAgainstP() {
    const by = this.grouping(this.by, this.cube.values.map((values) => ({ values })), COLOURS.length, true);
    const grids = this.cube.values.map((values) => this.totals(values, this.grouping(NONE), by));
    const styles = stylesOf(by);
    this.tell(styles);
    this.told.append(wordsOnPoints(this.cube));
    plotAgainstP(this.facet(), this.cube, styles.map((style, place) => [style, grids.map((grid) => grid[place][0])]), this.cube.name);
  }
}
