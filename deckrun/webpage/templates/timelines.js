// Draws a schedule: a lane for each member of one index, with a bar from the start to the end of each element.
const MOST_LANES = 60;

// Returns for each bar its track within its lane, and for each lane its number of tracks, so that no bar hides another.
function tracksOf(lines, laneOf, starts, ends) {
  const tracks = new Map(), freeFrom = [];
  for (const line of [...lines].sort((one, other) => starts[one] - starts[other] || ends[one] - ends[other])) {
    const own = freeFrom[laneOf(line)] ??= [], track = own.findIndex((end) => end <= starts[line] + 1e-9 * Math.abs(end));
    tracks.set(line, track < 0 ? own.length : track);
    own[tracks.get(line)] = ends[line];
  }
  return [tracks, freeFrom.map((own) => own.length)];
}

function drawTimelines(chart) {
  const { cube, indices } = chart, panels = chart.panels();
  const lanes = chart.grouping(chart.along, panels, MOST_LANES, false), y = lanes.names.map(literal);
  const owners = chart.by === NONE ? { members: [""], places: [] } : indices[chart.by];
  const styles = stylesOf({ names: owners.members });
  const range = rangeOf(panels.flatMap(({ values, place }) => [...values, ...cube.prices[place]]));
  chart.figure.classList.add("wide");
  chart.facets.className = "timelines";
  chart.tell(styles.length <= 2 * COLOURS.length ? styles : []);
  if (chart.by !== NONE) chart.told.append(`The colour and the label of a bar give its ${owners.name}. `);
  for (const { name, place, values } of panels) {
    const ends = cube.prices[place];
    const lines = upTo(cube.size).filter((line) => values[line] !== null && ends[line] !== null && lanes.of(line) !== NONE && chart.isPicked(line));
    const owner = (line) => styles[owners.places[line] ?? 0];
    const label = (line) => indices.map((index) => literal(`${index.name} ${index.members[index.places[line]]}`)).join(", ");
    const [tracks, counts] = tracksOf(lines, lanes.of, values, ends), width = lines.map((line) => 0.8 / counts[lanes.of(line)]);
    const bars = {
      width, offset: lines.map((line, each) => tracks.get(line) * width[each] - 0.4),
      type: "bar", orientation: "h", y: lines.map((line) => y[lanes.of(line)]),
      base: lines.map((line) => values[line]), x: lines.map((line) => ends[line] - values[line]),
      text: lines.map((line) => literal(owner(line).name)), textposition: "inside", insidetextanchor: "middle", textangle: 0,
      hovertext: lines.map((line) => `${label(line)}<br>${figureOf(values[line])} to ${figureOf(ends[line])}`), hoverinfo: "text",
      marker: { color: lines.map((line) => owner(line).colour), line: { color: "#fff", width: 1 } },
    };
    const yaxis = { type: "category", categoryarray: y, autorange: "reversed", showgrid: false, title: { text: literal(indices[chart.along].name), standoff: 6 } };
    const moments = upTo(lines.length).filter((each) => bars.x[each] === 0), ofMoments = (all) => moments.map((each) => all[each]);
    const marks = { type: "scatter", mode: "markers", x: ofMoments(bars.base), y: ofMoments(bars.y), hovertext: ofMoments(bars.hovertext), hoverinfo: "text", cliponaxis: false, marker: { symbol: "diamond", size: 10, color: ofMoments(bars.marker.color) } };
    const height = 90 + y.length * Math.max(28, 16 * Math.min(6, Math.max(0, ...counts.filter(Boolean))));
    plot(chart.facet(name), moments.length ? [bars, marks] : [bars], { barmode: "overlay", xaxis: { range, title: { text: literal(cube.name), standoff: 6 } }, yaxis, height }, `${cube.name}, ${name}`);
  }
}
