// Downloads of the chosen layout and of the map.
// The layout's files have the same form as those that `waterfront export` writes.

const SVG_LEGEND_WIDTH = 230;

function downloadCsv() {
  const header = ["sensor", "x", "y", "action", "cost", "detects", ...remarkHeadings()];
  const rows = tasksOf(selection.chosen).map(({ sensor, site, action, cost, detects, remarks }) => {
    const [x, y] = REPORT.points[site] ?? ["", ""];
    return [sensor, x, y, action, cost, detects, ...remarks];
  });
  saveCsv("sensors.csv", [header, ...rows]);
}

/** Download the layout as GeoJSON, and say so if any coordinates are missing or not in degrees. */
function downloadGeoJson() {
  const points = REPORT.degrees ?? REPORT.points;
  const tasks = tasksOf(selection.chosen);
  const features = tasks.map((task) => geoJsonFeature(task, points[task.site]));
  const text = JSON.stringify({ type: "FeatureCollection", features }, null, 1);
  save("sensors.geojson", text, "application/geo+json");

  const unplaced = tasks.filter((task) => !points[task.site]).map((task) => task.sensor);
  const sentences = [];
  if (unplaced.length) sentences.push(`The model has no coordinates for ${unplaced.join(", ")}.`);
  if (REPORT.whyNoDegrees) sentences.push(REPORT.whyNoDegrees);
  if (sentences.length) updateSelection({ remark: sentences.join(" ") });
}

/**
 * @param {Task} task
 * @param {Point | null | undefined} point
 */
function geoJsonFeature({ sensor, action, cost, detects, remarks }, point) {
  const remarkEntries = remarkHeadings().map((heading, column) => [heading, remarks[column]]);
  return {
    type: "Feature",
    geometry: point ? { type: "Point", coordinates: point } : null,
    properties: { sensor, action, cost, detects, ...Object.fromEntries(remarkEntries) },
  };
}

/**
 * Return the map's present view as SVG text, with the legend to its right.
 * @param {NetworkMap} map
 */
function mapAsSvg(map) {
  const { width, height } = map.view.box;
  const layers = map.layers.map((layer) => layer.cloneNode(true));
  const picture = svgElement("svg", { width, height }, layers);
  const legend = map.legend().map(({ symbol, name }, row) => {
    const label = svgElement("text", { x: 14, y: 4, style: "font: 12px sans-serif" }, [name]);
    const transform = `translate(${width + 18} ${20 + 20 * row})`;
    return svgElement("g", { transform }, [symbol, label]);
  });
  const whole = svgElement("svg", { width: width + SVG_LEGEND_WIDTH, height }, [
    picture,
    ...legend,
  ]);
  return new XMLSerializer().serializeToString(whole);
}

/**
 * Return the data behind the map's colours, with one row for each source.
 * @param {NetworkMap} map
 */
function mapAsRows({ data, detection }) {
  const header = ["source", "share detected", "mean time to detection (min)"];
  if (!detection) return [header];
  const ids = data.onPipes ? data.links : REPORT.locations;
  const rows = data.sources.map((place, source) => {
    const share = detection.share[source];
    const minutes = data.timed && share ? detection.minutes[source] : null;
    return [ids[place], share, minutes];
  });
  return [header, ...rows];
}
