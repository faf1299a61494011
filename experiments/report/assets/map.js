// The network, with the chosen layout and how well it watches each source.

const MAP = DATA.map;
const LARGE_MAP = MAP !== null && MAP.x.length > 2500;
const MAP_TRACE = LARGE_MAP && document.createElement("canvas").getContext("webgl") ? "scattergl" : "scatter";
const DOT = LARGE_MAP ? 3.5 : MAP !== null && MAP.x.length > 400 ? 6 : 10;
const GOOD_TO_BAD = [[0, "#0b3d70"], [0.5, "#56B4E9"], [1, "#F0E442"]];

async function sourceStates(layout) {
  const packed = Uint8Array.from(atob(layout.sources), (character) => character.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const count = MAP.sourceEnds.length;
  return MAP.sourceEnds.map((ends, at) => ({
    ends,
    name: MAP.pipeNames ? MAP.pipeNames[at] : DATA.locations[ends[0]],
    share: bytes[at] / MAP.shareSteps,
    minutes: bytes[count + at] * 256 + bytes[2 * count + at],
  }));
}

function linkTrace(ends, color, width) {
  const along = (axis) => ends.flatMap(([from, to]) => [axis[from], axis[to], null]);
  return { mode: "lines", x: along(MAP.x), y: along(MAP.y), line: { color, width }, hoverinfo: "skip", showlegend: false };
}

function nodeTrace(name, nodes, marker, labelled = false) {
  const text = nodes.map((node) => plain(DATA.locations[node]));
  const labels = labelled && nodes.length <= 30 && !LARGE_MAP ? { mode: "markers+text", text, textposition: "top center" } : {};
  const x = nodes.map((node) => MAP.x[node]);
  const y = nodes.map((node) => MAP.y[node]);
  return { name, mode: "markers", x, y, marker, hovertext: text.map((id) => `${name}: ${id}`), hoverinfo: "text", ...labels };
}

function sourceTrace(name, sources, marker) {
  const middle = (axis) => sources.map(({ ends }) => (axis[ends[0]] + axis[ends[1]]) / 2);
  const told = ({ share, minutes }) =>
    share ? `detected in ${Math.round(100 * share)}% of its scenarios${MAP.timed ? `, after ${figure(minutes)} min` : ""}` : "never detected";
  const hovertext = sources.map((source) => `${plain(source.name)}: ${told(source)}`);
  return { name, mode: "markers", x: middle(MAP.x), y: middle(MAP.y), marker, hovertext, hoverinfo: "text" };
}

function scale(title, color, options = {}) {
  const colorbar = { title: { text: title, side: "right" }, thickness: 10, outlinewidth: 0, tickformat: options.cmax === 1 ? ".0%" : "," };
  return { size: DOT, opacity: 1, line: { width: 0 }, color, colorscale: GOOD_TO_BAD, cmin: 0, colorbar, ...options };
}

async function shadedTraces(layout) {
  const shading = byId("shading").value;
  if (shading === "chosen") {
    const nodes = [...DATA.frequency.keys()].filter((node) => DATA.frequency[node] > 0);
    const shares = nodes.map((node) => DATA.frequency[node]);
    return [nodeTrace("On the front", nodes, scale("Share of layouts", shares, { cmax: 1, reversescale: true, size: 10 }))];
  }
  const sources = await sourceStates(layout);
  const seen = sources.filter((source) => source.share > 0);
  const blind = sources.filter((source) => source.share === 0);
  const marker =
    shading === "soon"
      ? scale("Time to detection (min)", seen.map((source) => source.minutes), { size: seen.map((source) => DOT * (0.55 + 0.45 * source.share)) })
      : scale("Scenarios detected", seen.map((source) => source.share), { cmax: 1, reversescale: true });
  const pipes = (some, colour) => (MAP.pipeNames ? [linkTrace(some.map((source) => source.ends), colour, 2)] : []);
  return [
    ...pipes(seen, COLOURS.blue),
    ...pipes(blind, COLOURS.red),
    sourceTrace("Never detected", blind, { symbol: LARGE_MAP ? "circle" : "x", size: 0.8 * DOT, color: COLOURS.red }),
    sourceTrace("Detected", seen, marker),
  ];
}

function sensorTraces({ chosen, pinned }) {
  const star = (color) => ({ symbol: "star", size: 18, color, line: { color: "white", width: 1 } });
  const outline = (symbol, color) => ({ symbol, size: 22, color, line: { width: 2 } });
  const existing = DATA.existing ?? chosen.sensors;
  return [
    nodeTrace("Forbidden", MAP.forbidden, { symbol: "square-open", size: DOT + 5, color: "#667" }),
    nodeTrace("Fixed", MAP.fixed, outline("circle-open", COLOURS.ink)),
    nodeTrace("Pinned layout", pinned ? pinned.sensors : [], outline("diamond-open", COLOURS.orange)),
    nodeTrace("Removed", existing.filter((node) => !chosen.sensors.includes(node)), outline("circle-x-open", "#CC79A7"), true),
    nodeTrace(DATA.existing ? "Kept" : "Sensors", chosen.sensors.filter((node) => existing.includes(node)), star("black"), true),
    nodeTrace("New", chosen.sensors.filter((node) => !existing.includes(node)), { ...star(COLOURS.green), symbol: "hexagram" }, true),
  ];
}

async function drawMap(state) {
  if (MAP === null) return;
  const { chosen } = state;
  const shaded = await shadedTraces(chosen);
  if (chosen !== state.chosen) return; // a later click has overtaken this one
  const stores = [...MAP.kind.keys()].filter((node) => MAP.kind[node] > 0);
  const traces = [
    linkTrace(MAP.ends, COLOURS.grey, LARGE_MAP ? 0.6 : 1.2),
    nodeTrace("Tank or reservoir", stores, { symbol: "square", size: DOT + 4, color: COLOURS.grey }),
    ...shaded,
    ...sensorTraces(state),
  ];
  const smaller = byId("shading").value === "soon" ? "Smaller dots are detected in fewer of their scenarios." : "";
  byId("map-note").textContent = `${MAP.note} ${smaller}`;
  const layout = { xaxis: { visible: false }, yaxis: { visible: false, scaleanchor: "x" }, uirevision: "map" };
  await draw("map", traces.filter((trace) => trace.x.length).map((trace) => ({ ...trace, type: MAP_TRACE })), layout);
}
