// Ties the report together: which layout is chosen and pinned, and which are filtered out.

const named = new Map(DATA.layouts.map((layout) => [layout.name, layout]));
const state = { chosen: named.get(DATA.first), pinned: named.get(DATA.rival) ?? null };

function filtered() {
  const limit = (id, otherwise) => (byId(id).value === "" ? otherwise : Number(byId(id).value));
  const [least, most, budget] = [limit("count-least", 0), limit("count-most", Infinity), limit("budget", Infinity)];
  return DATA.layouts.filter(({ values }) => least <= values.count && values.count <= most && (values.cost ?? 0) <= budget);
}

async function show() {
  const layouts = filtered();
  const { name } = state.chosen;
  drawListing(state, layouts, choose);
  await Promise.all([drawFront(state, layouts), drawMap(state), drawLayout(state)]);
  if (name === state.chosen.name) document.body.dataset.shown = name;
}

// Redrawing a 3-D plot from inside its own click event sets that event off again, hence the check and the delay.
function choose(name) {
  if (!named.has(name) || named.get(name) === state.chosen) return;
  state.chosen = named.get(name);
  setTimeout(show);
}

function setUpControls() {
  const depth = DATA.objectives.find((name) => !DATA.axes.includes(name)) ?? "count";
  [...DATA.axes, depth].forEach((value, at) => {
    const select = byId(`axis-${"xyz"[at]}`);
    select.append(...Object.entries(DATA.measures).map(([name, measure]) => element("option", measure.label, { value: name })));
    select.value = value;
  });
  const counts = DATA.layouts.map((layout) => layout.values.count);
  byId("count-least").value = Math.min(...counts);
  byId("count-most").value = Math.max(...counts);
  byId("view-control").hidden = DATA.objectives.length < 3;
  byId("budget-control").hidden = !("cost" in DATA.measures);
  byId("map-card").hidden = MAP === null;
  for (const part of document.querySelectorAll(".from-table")) part.hidden = DATA.impact === null;
  byId("download-geojson").hidden = !DATA.points.some(Boolean);
  if (!MAP?.timed) byId("shading").querySelector("[value=soon]").remove();
  if (DATA.frequency === null) byId("shading").querySelector("[value=chosen]").remove();
  for (const control of document.querySelectorAll("select, input:not(#replay-slider)")) control.addEventListener("change", show);
  byId("download-csv").onclick = () => downloadCsv(state.chosen);
  byId("download-geojson").onclick = () => downloadGeoJson(state.chosen);
  byId("pin").onclick = () => {
    state.pinned = state.pinned ? null : state.chosen;
    show();
  };
}

async function start() {
  setUpControls();
  await Promise.all([drawReturns(), drawFrequency(), setUpReplay(DATA)]);
  await show();
  for (const plot of document.querySelectorAll(".js-plotly-plot")) Plotly.Plots.resize(plot); // cards have come and gone
  for (const id of ["front", "returns"]) byId(id).on?.("plotly_click", (event) => choose(event.points[0].customdata));
}

start();
