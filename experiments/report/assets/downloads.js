// The chosen layout as a file, in the same form as `waterfront export` writes.

function save(name, text, type) {
  const href = URL.createObjectURL(new Blob([text], { type }));
  element("a", "", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

function csvCell(text) {
  const guarded = /^[=+\-@\t\r']/.test(text) ? `'${text}` : text;
  return /[",\n]/.test(guarded) ? `"${guarded.replaceAll('"', '""')}"` : guarded;
}

function downloadCsv(layout) {
  const rows = layout.sensors.map((node) => [csvCell(DATA.locations[node]), ...(DATA.points[node] ?? ["", ""])].join(","));
  const text = ["sensor,x,y", ...rows, ""].join("\n");
  save("sensors.csv", (/[^\0-\x7f]/.test(text) ? "\ufeff" : "") + text, "text/csv");
}

function downloadGeoJson(layout) {
  const features = layout.sensors.map((node) => ({
    type: "Feature",
    geometry: DATA.points[node] && { type: "Point", coordinates: DATA.points[node] },
    properties: { sensor: DATA.locations[node] },
  }));
  save("sensors.geojson", JSON.stringify({ type: "FeatureCollection", features }, null, 1), "application/geo+json");
}
