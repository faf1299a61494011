// Plots of the whole result: returns on spending, the most chosen locations, and convergence.

const MOST_FREQUENT = 25;

function bestAtEachEffort(layouts) {
  const sign = DATA.measures[DATA.headline].maximise ? -1 : 1;
  const loss = (layout) => sign * layout.values[DATA.headline];
  const effort = (layout) => layout.values[DATA.effort];
  return [...new Set(layouts.map((layout) => layout.series))].flatMap((series) => {
    const steps = [];
    const members = layouts.filter((layout) => layout.series === series);
    for (const layout of members.sort((a, b) => effort(a) - effort(b) || loss(a) - loss(b))) {
      if (!steps.length || loss(layout) < loss(steps.at(-1))) steps.push(layout);
    }
    return steps;
  });
}

function drawReturns() {
  const steps = bestAtEachEffort(DATA.layouts);
  const efforts = new Set(steps.map((layout) => layout.values[DATA.effort]));
  byId("returns-card").hidden = efforts.size < 2 || DATA.effort === DATA.headline;
  if (byId("returns-card").hidden) return null;
  const traces = methodTraces(steps, { x: DATA.effort, y: DATA.headline }, { mode: "lines+markers", line: { width: 1 } });
  const line = { color: COLOURS.grey, dash: "dot" };
  const knee = { type: "line", x0: DATA.knee, x1: DATA.knee, yref: "paper", y0: 0, y1: 1, line, label: { text: "knee" } };
  const axes = { xaxis: measureAxis(DATA.effort), yaxis: measureAxis(DATA.headline) };
  return draw("returns", traces, { ...axes, showlegend: true, shapes: DATA.knee === null ? [] : [knee] });
}

function drawFrequency() {
  byId("frequency-card").hidden = DATA.frequency === null;
  if (DATA.frequency === null) return null;
  const chosen = [...DATA.frequency.keys()].filter((node) => DATA.frequency[node] > 0);
  const top = chosen.sort((a, b) => DATA.frequency[b] - DATA.frequency[a]).slice(0, MOST_FREQUENT);
  const ids = top.map((node) => DATA.locations[node]);
  const bars = { type: "bar", y: top.map((node) => DATA.frequency[node]), hovertext: ids.map(plain), hoverinfo: "y+text" };
  return draw("frequency", [bars], { xaxis: namedTicks(ids), yaxis: { title: { text: "Share of layouts" }, tickformat: ".0%" } });
}
