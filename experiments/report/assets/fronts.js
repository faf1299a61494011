// A front as bare points, for the live view and the replay.

/** @param {Measure} measure */
function axisOf(measure) {
  const isShare = measure.unit === "share";
  return { title: { text: plain(measure.title.replace("(share)", "(%)")) }, tickformat: isShare ? ".1~%" : ",~r" };
}

/**
 * The first two objectives are the axes, and a third is the colour. A count or cost goes across.
 * @param {string} target
 * @param {Record<string, number[]>} values
 * @param {Record<string, Measure>} measures
 * @param {string[]} spent the objectives that count sensors or money
 * @param {Record<string, number[]>} [behind] the front that it is to become
 */
function drawPoints(target, values, measures, spent, behind) {
  const [first, second = first, third] = Object.keys(values);
  const [x, y] = spent.includes(second) ? [second, first] : [first, second];
  const range = third ? (behind ?? values)[third] : [];
  const shade = third && {
    color: values[third],
    cmin: Math.min(...range),
    cmax: Math.max(...range),
    colorscale: [[0, "#a9d3ec"], [0.5, COLOURS.blue], [1, "#04263d"]],
    colorbar: { title: { text: plain(measures[third].title), side: "right" }, thickness: 10, outlinewidth: 0 },
  };
  /** @type {Trace[]} */
  const traces = [{ name: "Front", x: values[x], y: values[y], mode: "markers", marker: { size: 6, color: COLOURS.blue, ...shade } }];
  if (behind) traces.unshift({ name: "Final front", x: behind[x], y: behind[y], mode: "markers", marker: { size: 4, color: "#d5dbe2" } });
  return draw(target, traces, { xaxis: axisOf(measures[x]), yaxis: axisOf(measures[y]), showlegend: false, uirevision: "points" });
}
