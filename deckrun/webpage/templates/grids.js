// Draws a binary variable as a roster is drawn: a line for each of one index, and a column for each of another.
const MOST_IN_A_GRID = 80;
// In pixels. The width of a letter is a generous one, since paper cannot be measured before it is printed on.
const PAPER_WIDTH = 660, LETTER_WIDTH = 9, CELL_PADDING = 16;

// `cells[line][column]` has the styles of what is chosen there.
function gridOf(corner, lines, columns, cells) {
  const mark = ({ name, colour }) => make("span", { className: "mark", style: `border-color: ${colour}` }, name || "●");
  const heads = make("tr", {}, ...[corner, ...columns].map((name) => make("th", { scope: "col" }, name)));
  const rows = lines.map((name, line) => {
    return make("tr", {}, make("th", { scope: "row" }, name), ...cells[line].map((chosen) => make("td", {}, ...chosen.map(mark))));
  });
  const table = make("table", { className: "grid" }, make("thead", {}, heads), make("tbody", {}, ...rows));
  return make("div", { className: "sheet", tabIndex: 0 }, table);
}

// Paper cannot scroll, so there a wide grid is printed in parts, each with the heads of the lines.
function gridsForScreenAndPaper(corner, lines, columns, cells) {
  const widthOf = (texts) => CELL_PADDING + LETTER_WIDTH * Math.max(1, ...texts.map((text) => text.length));
  const starts = [0], room = PAPER_WIDTH - widthOf([corner, ...lines]);
  let used = 0;
  columns.forEach((head, column) => {
    const width = widthOf([...head.split("\n"), ...cells.flatMap((line) => line[column].map(({ name }) => name))]);
    if (used && used + width > room) [starts[starts.length], used] = [column, 0];
    used += width;
  });
  const whole = gridOf(corner, lines, columns, cells);
  if (starts.length === 1) return [whole];
  const parts = starts.map((start, number) => {
    const part = (line) => line.slice(start, starts[number + 1]);
    return gridOf(corner, lines, part(columns), cells.map(part));
  });
  whole.classList.add("on-screen");
  return [whole, make("div", { className: "on-paper" }, ...parts)];
}

// A third index names its chosen members in the cells.
function drawGrids(chart) {
  const panels = chart.panels(), [third] = chart.further();
  const [along, by] = [chart.along, chart.by].map((place) => chart.grouping(place, panels, MOST_IN_A_GRID, false));
  const styleOf = (line) => {
    const name = third === undefined ? "" : chart.indices[third].members[chart.indices[third].places[line]];
    return stylesOf({ names: [name] })[0];
  };
  // Of a time, the month and day stand above the hour.
  const heads = chart.indices[chart.along].seconds ? along.names.map((name) => `${name.slice(5, 10)}\n${name.slice(11, 16)}`.trim()) : along.names;
  chart.figure.classList.toggle("wide", panels.length > 1 || along.names.length > 6);
  chart.facets.className = "grids";
  for (const { name, values } of panels) {
    const cells = by.names.map(() => along.names.map(() => []));
    values.forEach((value, line) => {
      if (!value || !chart.isPicked(line)) return;
      const style = styleOf(line), sign = chart.view !== "change" ? "" : value > 0 ? "+" : "−";
      cells[by.of(line)]?.[along.of(line)]?.push({ ...style, name: sign + style.name });
    });
    chart.facet(name).append(...gridsForScreenAndPaper(chart.indices[chart.by].name, by.names, heads, cells));
  }
}
