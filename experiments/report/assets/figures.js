// Pages whose plots were built in Python. Their charts download at the size of a journal's column.

const COLUMN = { width: 336, plotHeight: 230, axisHeight: 44, rowHeight: 19, fontSize: 10.5 }; // 89 mm wide, and 8 point
const LONG_LABEL = 20; // characters, beyond which a legend has one column

/**
 * The plot keeps its height, and the legend goes beneath it, however long that is.
 * @param {Plot} plot
 */
function asColumn(plot) {
  const { width, axisHeight, rowHeight, fontSize } = COLUMN;
  const named = plot.layout.showlegend === false ? [] : plot.data.filter((trace) => trace.showlegend !== false);
  const columns = named.some((trace) => (trace.name ?? "").length > LONG_LABEL) ? 1 : 2;
  const rows = Math.ceil(named.length / columns);
  const below = axisHeight + rowHeight * rows + 14;
  const plotHeight = Math.max(COLUMN.plotHeight, rowHeight * (plot.layout.yaxis?.ticktext?.length ?? 0));
  const height = plotHeight + below + 8;
  const [left, right] = [62, 14];
  const across = width - left - right; // legends are placed in shares of the plot's own width and height
  const legend = { xanchor: "left", y: -axisHeight / plotHeight, yanchor: "top", traceorder: "normal", itemwidth: 34, maxheight: below };
  const data = plot.data.map((trace) => ({ ...trace, legend: named.indexOf(trace) < rows ? "legend" : "legend2" }));
  /** @type {PlotLayout} */
  const layout = {
    ...structuredClone(plot.layout),
    font: { family: "Helvetica, Arial, sans-serif", size: fontSize, color: "black" },
    margin: { l: left, r: right, t: 8, b: below },
    legend: { ...legend, x: -left / across + 0.02 },
    legend2: { ...legend, x: (width / 2 - left) / across },
  };
  layout.xaxis = { ...layout.xaxis, title: { ...layout.xaxis?.title, standoff: 6 } };
  return Plotly.toImage({ data, layout }, { format: "svg", imageDataOnly: true, width, height });
}

const plots = /** @type {HTMLElement[]} */ ([...document.querySelectorAll(".figure")]);
Promise.all(plots.map((target, at) => draw(target, DATA[at].data, DATA[at].layout, asColumn))).then(() => {
  document.body.dataset.shown = "figures";
});
