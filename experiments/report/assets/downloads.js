// The chosen layout as a file, in the same form as `waterfront export` writes.

function downloadCsv(layout) {
  saveCsv("sensors.csv", [["sensor", "x", "y"], ...layout.sensors.map((node) => [DATA.locations[node], ...(DATA.points[node] ?? ["", ""])])]);
}

function downloadGeoJson(layout) {
  const features = layout.sensors.map((node) => ({
    type: "Feature",
    geometry: DATA.points[node] && { type: "Point", coordinates: DATA.points[node] },
    properties: { sensor: DATA.locations[node] },
  }));
  save("sensors.geojson", JSON.stringify({ type: "FeatureCollection", features }, null, 1), "application/geo+json");
}
