// A common style for all plots, and the buttons that download a plot as SVG or its data as CSV.

/**
 * Draw or update a plot in the common style.
 * @param {string | HTMLElement} target The element, or its ID.
 * @param {Trace[]} traces
 * @param {PlotLayout} layout Plotly's settings, which override the common ones.
 * @param {(plot: Plot) => Promise<string>} toSvg The function that renders the SVG download.
 */
function draw(target, traces, layout = {}, toSvg = svgAsShown) {
  const plot = /** @type {Plot} */ (typeof target === "string" ? byId(target) : target);
  const axis = { automargin: true, gridcolor: "#e8ecf1", zeroline: false };
  const styledLayout = {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: COLOURS.ink },
    colorway: PALETTE,
    margin: { l: 10, r: 10, t: 10, b: 10 },
    legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom" },
    modebar: { orientation: "v" },
    hovermode: "closest",
    ...layout,
    xaxis: { ...axis, ...layout.xaxis },
    yaxis: { ...axis, ...layout.yaxis, title: { standoff: 8, ...layout.yaxis?.title } },
  };
  offerDownloads(
    plot,
    () => toSvg(plot),
    () => plotRows(plot),
  );
  const modeBarButtons = [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "autoScale2d"]];
  const config = { responsive: true, displaylogo: false, modeBarButtons };
  return Plotly.react(plot, traces, styledLayout, config);
}

/**
 * Return plotly's settings for an axis that has just a title.
 * @param {string} text
 */
const titledAxis = (text) => ({ title: { text } });

/**
 * Render a plot as SVG, at its size on the screen.
 * @param {Plot} plot
 */
function svgAsShown(plot) {
  return Plotly.toImage(plot, { format: "svg", imageDataOnly: true, width: null, height: null });
}

/**
 * Put download buttons under a chart, unless it has them already.
 * @param {HTMLElement} chart
 * @param {() => Promise<string> | string} getSvg
 * @param {() => Cell[][]} getRows
 */
function offerDownloads(chart, getSvg, getRows) {
  if (chart.nextElementSibling?.classList.contains("take")) return;
  const svgButton = element("button", "SVG", {
    title: "Download this chart",
    onclick: async () => save(`${fileStemOf(chart)}.svg`, await getSvg(), "image/svg+xml"),
  });
  const csvButton = element("button", "CSV", {
    title: "Download its data",
    onclick: () => saveCsv(`${fileStemOf(chart)}.csv`, getRows()),
  });
  chart.after(element("div", [svgButton, csvButton], { className: "take" }));
}

/**
 * Name a chart's downloads after the first six words of its heading.
 * @param {HTMLElement} chart
 */
function fileStemOf(chart) {
  const heading = chart.parentElement?.querySelector("h2, h3")?.textContent;
  const name = chart.dataset.name ?? heading ?? "";
  const words = name.toLowerCase().match(/[a-z0-9]+/g);
  return words ? words.slice(0, 6).join("-") : "chart";
}

/**
 * Return the data that a plot now shows, as a header followed by one row for each point.
 * Traces with `meta: "guide"` only guide the eye, and are left out.
 * @param {Plot} plot
 * @returns {Cell[][]}
 */
function plotRows(plot) {
  const traces = plot.data.filter(
    (trace) => (trace.visible ?? true) === true && trace.meta !== "guide",
  );
  if (traces[0]?.dimensions) return parallelCoordinateRows(traces[0].dimensions);

  /** @type {("x" | "y" | "z")[]} */
  const axes = ["x", "y"];
  if (traces.some((trace) => trace.z)) axes.push("z");
  const axisSettings = plot.layout.scene ?? plot.layout;
  const titles = axes.map((axis) => axisSettings[`${axis}axis`]?.title?.text || axis);

  const rows = [["series", ...titles, "label"]];
  for (const trace of traces) {
    const pointCount = (trace.y ?? trace.x ?? []).length;
    for (let point = 0; point < pointCount; point++) {
      // Where a coordinate is missing, plotly uses a box's name, or else the point's index.
      const implied = trace.type === "box" ? trace.name : point;
      const coordinates = axes.map((axis) => trace[axis]?.[point] ?? implied);
      rows.push([trace.name ?? "", ...coordinates, trace.hovertext?.[point] ?? ""]);
    }
  }
  return rows.map((row) => row.map(unescapeFromPlot));
}

/**
 * Return the data of a parallel-coordinates plot, with one row for each line.
 * @param {NonNullable<Trace["dimensions"]>} dimensions
 */
function parallelCoordinateRows(dimensions) {
  const header = dimensions.map((dimension) => unescapeFromPlot(dimension.label));
  const rows = dimensions[0].values.map((_, line) => dimensions.map(({ values }) => values[line]));
  return [header, ...rows];
}

/** @type {Record<string, string>} */
const ENTITIES = { lt: "<", gt: ">", amp: "&", quot: '"', "#x27": "'" };

/**
 * Turn a label of a plot back into plain text on one line. Numbers are returned unchanged.
 * @param {Cell} value
 */
function unescapeFromPlot(value) {
  if (typeof value !== "string") return value;
  const oneLine = value.replaceAll("<br>", "; ");
  return oneLine.replace(/&(lt|gt|amp|quot|#x27);/g, (_, name) => ENTITIES[name]);
}

// The printed page is narrower than the screen, and plots do not notice that by themselves.
matchMedia("print").addEventListener("change", () => {
  for (const plot of document.querySelectorAll(".js-plotly-plot")) {
    Plotly.relayout(plot, { autosize: true });
  }
});
