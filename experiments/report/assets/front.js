// The front: in two dimensions, in three, or as parallel coordinates.

const isShare = (name) => DATA.measures[name].unit === "share";
const amount = (name, value) => (isShare(name) ? percent(value) : figure(value));
const layoutName = (layout) => (/^\d/.test(layout.name) ? `Layout ${layout.name}` : `Layout “${layout.name}”`);

function measureAxis(name) {
  const fewWhole = DATA.layouts.every(({ values }) => Number.isInteger(values[name]) && values[name] <= 10);
  const ticks = isShare(name) ? { tickformat: ".1~%" } : { tickformat: ",~r", ...(fewWhole && { dtick: 1 }) };
  return { title: { text: plain(DATA.measures[name].title) }, ...ticks };
}

function standing(layout) {
  if (layout.proven) return `the best possible for ${layout.objective}`;
  return layout.gap === null ? "" : `within ${percent(layout.gap)} of the bound on ${layout.objective}`;
}

function hoverText(layout) {
  const lines = DATA.columns.map((name) => `${DATA.measures[name].title}: ${amount(name, layout.values[name])}`);
  return [`${layoutName(layout)}: ${layout.series}`, ...lines, standing(layout)].filter(Boolean).map(plain).join("<br>");
}

// One trace for each method, with `axes` mapping x, y and z to measures.
function methodTraces(layouts, axes, extra = {}) {
  return [...new Set(layouts.map((layout) => layout.series))].map((series) => {
    const members = layouts.filter((layout) => layout.series === series);
    const trace = { name: series, mode: "markers", marker: { ...DATA.markers[members[0].marker] }, hoverinfo: "text", ...extra };
    for (const [axis, name] of Object.entries(axes)) trace[axis] = members.map((layout) => layout.values[name]);
    return { ...trace, hovertext: members.map(hoverText), customdata: members.map((layout) => layout.name) };
  });
}

function rings(state, axes) {
  const marked = [[state.pinned, COLOURS.orange], [state.chosen, COLOURS.ink]].filter(([layout]) => layout);
  const trace = { mode: "markers", showlegend: false, hoverinfo: "skip" };
  for (const [axis, name] of Object.entries(axes)) trace[axis] = marked.map(([layout]) => layout.values[name]);
  return { ...trace, marker: { symbol: "circle-open", size: 21, line: { width: 2.5 }, color: marked.map(([, colour]) => colour) } };
}

function drawFlat(state, layouts, { x, y }) {
  const traces = methodTraces(layouts, { x, y });
  const third = DATA.objectives.find((name) => name !== x && name !== y);
  const search = layouts.filter((layout) => layout.marker === "search");
  if (third && search.length) {
    Object.assign(traces.find((trace) => trace.name === search[0].series).marker, {
      color: search.map((layout) => layout.values[third]),
      colorscale: [[0, "#a9d3ec"], [0.5, COLOURS.blue], [1, "#04263d"]],
      size: search.length > 500 ? 4 : 6,
      colorbar: { title: { text: plain(DATA.measures[third].title), side: "right" }, thickness: 10, outlinewidth: 0 },
    });
  }
  const layout = { xaxis: measureAxis(x), yaxis: measureAxis(y), showlegend: true, uirevision: `${x} ${y}` };
  return draw("front", [...traces, rings(state, { x, y })], layout);
}

function drawSolid(state, layouts, axes) {
  const traces = [...methodTraces(layouts, axes), rings(state, axes)];
  for (const trace of traces) {
    const symbol = trace.marker.symbol.startsWith("triangle") ? "cross" : trace.marker.symbol; // 3-D has no triangles
    Object.assign(trace, { type: "scatter3d", marker: { ...trace.marker, symbol, size: trace.marker.size / 2, line: { width: 0 } } });
  }
  const scene = { xaxis: measureAxis(axes.x), yaxis: measureAxis(axes.y), zaxis: measureAxis(axes.z), aspectmode: "cube" };
  return draw("front", traces, { scene: { ...scene, camera: { eye: { x: 1.8, y: -1.8, z: 0.8 }, center: { z: -0.2 } } }, uirevision: "solid" });
}

function drawParallel(state, layouts) {
  const ordered = [...layouts.filter((layout) => layout !== state.chosen), state.chosen];
  const kinds = Object.keys(DATA.markers);
  const colours = [...kinds.map((kind) => (kind === "search" ? "#9cc7e2" : DATA.markers[kind].color)), COLOURS.ink];
  const line = {
    color: ordered.map((layout) => (layout === state.chosen ? kinds.length : kinds.indexOf(layout.marker))),
    colorscale: colours.map((colour, at) => [at / kinds.length, colour]),
    cmin: 0,
    cmax: kinds.length,
  };
  const dimensions = DATA.objectives.map((name) => ({
    label: plain(DATA.measures[name].title),
    tickformat: measureAxis(name).tickformat,
    values: ordered.map((layout) => layout.values[name]),
  }));
  return draw("front", [{ type: "parcoords", line, dimensions }], { margin: { l: 80, r: 70, t: 60, b: 25 } });
}

function drawFront(state, layouts) {
  const view = byId("view").value;
  const axes = Object.fromEntries(["x", "y", "z"].map((axis) => [axis, byId(`axis-${axis}`).value]));
  byId("depth-control").hidden = view !== "solid";
  const advice = view === "parallel" ? "Drag along an axis to filter; the chosen layout is black." : "Click a point to see its layout.";
  const thinned = DATA.leftOut ? ` To keep this page small, ${figure(DATA.leftOut)} more layouts of the front are only in front.csv.` : "";
  byId("front-note").textContent = `${figure(layouts.length)} shown. ${advice}${thinned}`;
  return { flat: drawFlat, solid: drawSolid, parallel: drawParallel }[view](state, layouts, axes);
}
