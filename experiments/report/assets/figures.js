// The script of the pages whose plots were built in Python. `DATA` is the list of those plots.
// Their SVG downloads are sized for one column of a journal.

// These sizes are in pixels. They make a figure 89 mm wide, with 8-point text.
const COLUMN = { width: 336, plotHeight: 230, axisHeight: 44, rowHeight: 19, fontSize: 10.5 };
const COLUMN_MARGIN = { left: 62, right: 14, top: 8, bottom: 14 };
// If any label has more characters than this, the legend has one column instead of two.
const LONG_LABEL = 20;

/**
 * Render a plot as SVG for a journal's column. The figure grows to fit the legend beneath the plot.
 * @param {Plot} plot
 */
function svgForColumn(plot) {
  const { width, axisHeight, rowHeight, fontSize } = COLUMN;
  const { left, right, top, bottom } = COLUMN_MARGIN;
  const hasLegend = plot.layout.showlegend !== false;
  const inLegend = plot.data.filter((trace) => hasLegend && trace.showlegend !== false);
  const hasLongLabel = inLegend.some((trace) => (trace.name ?? "").length > LONG_LABEL);
  const legendRows = hasLongLabel ? inLegend.length : Math.ceil(inLegend.length / 2);

  const categoryCount = plot.layout.yaxis?.ticktext?.length ?? 0;
  const plotWidth = width - left - right;
  const plotHeight = Math.max(COLUMN.plotHeight, rowHeight * categoryCount);
  const heightBelow = axisHeight + rowHeight * legendRows + bottom;
  const height = top + plotHeight + heightBelow;

  // Each column is a legend of its own, placed in shares of the plot's width and height.
  const legend = {
    xanchor: "left",
    y: -axisHeight / plotHeight,
    yanchor: "top",
    traceorder: "normal",
    itemwidth: 34,
    maxheight: heightBelow,
  };
  const data = plot.data.map((trace) => {
    const isInFirstColumn = inLegend.indexOf(trace) < legendRows;
    return { ...trace, legend: isInFirstColumn ? "legend" : "legend2" };
  });
  /** @type {PlotLayout} */
  const layout = {
    ...structuredClone(plot.layout),
    font: { family: "Helvetica, Arial, sans-serif", size: fontSize, color: "black" },
    margin: { l: left, r: right, t: top, b: heightBelow },
    legend: { ...legend, x: -left / plotWidth + 0.02 },
    legend2: { ...legend, x: (width / 2 - left) / plotWidth },
  };
  layout.xaxis = { ...layout.xaxis, title: { ...layout.xaxis?.title, standoff: 6 } };
  return Plotly.toImage({ data, layout }, { format: "svg", imageDataOnly: true, width, height });
}

/** Draw each plot into its card, and then mark the page as complete. */
async function drawFigures() {
  const targets = /** @type {HTMLElement[]} */ ([...document.querySelectorAll(".figure")]);
  const drawings = targets.map((target, index) => {
    const { data, layout } = DATA[index];
    return draw(target, data, layout, svgForColumn);
  });
  await Promise.all(drawings);
  document.body.dataset.shown = "figures";
}

drawFigures();
