// One look for all plots, and under each a way to take it away: as SVG, and its data as CSV.

/**
 * @param {string | HTMLElement} target
 * @param {Trace[]} traces
 * @param {PlotLayout} layout
 * @param {(plot: Plot) => Promise<string>} asSvg
 */
function draw(target, traces, layout = {}, asSvg = asShown) {
  const plot = /** @type {Plot} */ (typeof target === "string" ? byId(target) : target);
  const axis = { automargin: true, gridcolor: "#e8ecf1", zeroline: false };
  const look = {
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
  offerDownloads(plot, () => asSvg(plot), () => plotRows(plot));
  const modeBarButtons = [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "autoScale2d"]];
  return Plotly.react(plot, traces, look, { responsive: true, displaylogo: false, modeBarButtons });
}

/** @param {Plot} plot */
function asShown(plot) {
  return Plotly.toImage(plot, { format: "svg", imageDataOnly: true, width: null, height: null });
}

/**
 * @param {HTMLElement} chart
 * @param {() => Promise<string> | string} svg
 * @param {() => (string | number | null | undefined)[][]} rows
 */
function offerDownloads(chart, svg, rows) {
  if (chart.nextElementSibling?.classList.contains("take")) return;
  const heading = () => chart.dataset.name ?? chart.parentElement?.querySelector("h2, h3")?.textContent ?? "";
  const stem = () => heading().toLowerCase().match(/[a-z0-9]+/g)?.slice(0, 6).join("-") ?? "chart";
  const buttons = [
    element("button", "SVG", { title: "Download this chart", onclick: async () => save(`${stem()}.svg`, await svg(), "image/svg+xml") }),
    element("button", "CSV", { title: "Download its data", onclick: () => saveCsv(`${stem()}.csv`, rows()) }),
  ];
  chart.after(element("div", buttons, { className: "take" }));
}

/**
 * What a plot now shows, a row for each point. A trace with `meta: "guide"` is no data.
 * @param {Plot} plot
 */
function plotRows(plot) {
  /** @param {unknown} value */
  const text = (value) => (typeof value === "string" ? unplain(value) : /** @type {number} */ (value));
  const traces = plot.data.filter((trace) => (trace.visible ?? true) === true && trace.meta !== "guide");
  const dimensions = traces[0]?.dimensions;
  if (dimensions) return [dimensions.map((it) => text(it.label)), ...dimensions[0].values.map((_, at) => dimensions.map((it) => it.values[at]))];
  const axes = /** @type {("x" | "y" | "z")[]} */ (traces.some((trace) => trace.z) ? ["x", "y", "z"] : ["x", "y"]);
  const titles = axes.map((axis) => text((plot.layout.scene ?? plot.layout)[`${axis}axis`]?.title?.text || axis));
  const rows = traces.flatMap((trace) =>
    [...(trace.y ?? trace.x ?? [])].map((_, at) => [
      text(trace.name ?? ""),
      ...axes.map((axis) => text(trace[axis]?.[at] ?? (trace.type === "box" ? trace.name : at))),
      text(trace.hovertext?.[at] ?? ""),
    ]),
  );
  return [["series", ...titles, "label"], ...rows];
}

/** @param {string} text */
function unplain(text) {
  const signs = /** @type {Record<string, string>} */ ({ lt: "<", gt: ">", amp: "&", quot: '"', "#x27": "'" });
  return text.replaceAll("<br>", "; ").replace(/&(lt|gt|amp|quot|#x27);/g, (_, name) => signs[name]);
}

// The printed page is narrower than the screen, and plots do not notice that by themselves.
matchMedia("print").addEventListener("change", () => {
  for (const plot of document.querySelectorAll(".js-plotly-plot")) Plotly.relayout(plot, { autosize: true });
});
