// A simple plot of a front's points, for the live view and the replay of the search.

// Where colour shows a third objective, it runs from light to dark blue.
const THIRD_OBJECTIVE_COLOURS = [
  [0, "#a9d3ec"],
  [0.5, COLOURS.blue],
  [1, "#04263d"],
];

/**
 * Return plotly's format for the ticks of a measure's axis.
 * @param {Measure} measure
 */
const tickFormatOf = (measure) => (measure.unit === "share" ? ".1~%" : ",~r");

/**
 * Return plotly's settings for a colour bar that shows a measure.
 * @param {Measure} measure
 */
function colourBarOf(measure) {
  const title = { text: escapeForPlot(measure.title), side: "right" };
  return { title, thickness: 10, outlinewidth: 0 };
}

/**
 * Return plotly's settings for an axis that shows a measure in its own unit.
 * @param {Measure} measure
 */
function simpleAxisOf(measure) {
  const text = escapeForPlot(measure.title.replace("(share)", "(%)"));
  return { title: { text }, tickformat: tickFormatOf(measure) };
}

/**
 * Plot a front. Its first two objectives are the axes, and any third is the colour.
 * @param {string} target The ID of the plot's element.
 * @param {Record<string, number[]>} values The points' values of each objective.
 * @param {Record<string, Measure>} measures
 * @param {string[]} spent The objectives that count sensors or money, which go on the x axis.
 * @param {Record<string, number[]>} [finalFront] A later front, to draw in grey behind this one.
 */
function drawPoints(target, values, measures, spent, finalFront) {
  const [first, second = first, third] = Object.keys(values);
  const [x, y] = spent.includes(second) ? [second, first] : [first, second];
  const marker = { size: 6, color: COLOURS.blue };
  if (third) {
    // The final front sets the scale, so that colours mean the same in every frame of a replay.
    const range = (finalFront ?? values)[third];
    Object.assign(marker, {
      color: values[third],
      cmin: Math.min(...range),
      cmax: Math.max(...range),
      colorscale: THIRD_OBJECTIVE_COLOURS,
      colorbar: colourBarOf(measures[third]),
    });
  }
  /** @type {Trace[]} */
  const traces = [];
  if (finalFront) {
    traces.push({
      name: "Final front",
      x: finalFront[x],
      y: finalFront[y],
      mode: "markers",
      marker: { size: 4, color: "#d5dbe2" },
    });
  }
  traces.push({ name: "Front", x: values[x], y: values[y], mode: "markers", marker });
  return draw(target, traces, {
    xaxis: simpleAxisOf(measures[x]),
    yaxis: simpleAxisOf(measures[y]),
    showlegend: false,
    uirevision: "points",
  });
}
