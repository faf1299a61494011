// The chosen layout's numbers, beside the pinned one's.

const sensorIds = (layout) => layout.sensors.map((node) => DATA.locations[node]);

function drawValues({ chosen, pinned }) {
  const both = pinned && pinned !== chosen ? [chosen, pinned] : [chosen];
  const row = (label, cells, dataset = {}) => {
    const made = element("tr", [element("th", label), ...cells.map((cell) => element("td", cell))]);
    Object.assign(made.dataset, dataset);
    return made;
  };
  const rows = Object.entries(DATA.measures).map(([name, measure]) =>
    row(measure.title, both.map((layout) => amount(name, layout.values[name])), { measure: name }),
  );
  if (both.length > 1) rows.unshift(row("", ["Chosen", `Pinned: ${pinned.name}`]));
  rows.push(row("Locations", both.map((layout) => sensorIds(layout).join(", ")), { measure: "sensors" }));
  byId("values").replaceChildren(...rows);
}

function drawDistribution({ chosen, pinned }) {
  const curves = [["Chosen", chosen, COLOURS.blue, "solid"], ["Pinned", pinned !== chosen && pinned, COLOURS.orange, "dash"]];
  const traces = curves
    .filter(([, layout]) => layout)
    .map(([name, layout, color, dash]) => ({ name, x: DATA.shares, y: layout.quantiles, mode: "lines", line: { color, dash } }));
  const xaxis = { title: { text: "Share of scenarios that fare no worse" }, tickformat: ".0%", dtick: 0.25 };
  return draw("distribution", traces, { xaxis, yaxis: { title: { text: plain(DATA.impact) }, rangemode: "tozero" } });
}

function drawContribution({ chosen }) {
  const order = [...chosen.sensors.keys()].sort((a, b) => chosen.first[b] - chosen.first[a]);
  const ids = sensorIds(chosen);
  const failing = (at) => `${ids[at]}. If it fails, ${DATA.headline} is ${amount(DATA.headline, chosen["if-it-fails"][at])}`;
  const bars = (name, key, color) => ({
    type: "bar",
    name,
    y: order.map((at) => chosen[key][at]),
    marker: { color },
    hovertext: order.map((at) => plain(failing(at))),
    hoverinfo: "y+text",
  });
  const traces = [bars("Detects first", "first", COLOURS.blue), bars("Missed if it fails", "alone", COLOURS.red)];
  const yaxis = { title: { text: "Share of scenarios" }, tickformat: ".1~%" };
  return draw("contribution", traces, { xaxis: namedTicks(order.map((at) => ids[at])), yaxis });
}

// Bars stand at 0, 1, 2, ..., since plotly would take an ID such as 007 for a number.
function namedTicks(ids) {
  return { tickvals: [...ids.keys()], ticktext: ids.map(plain), tickangle: ids.length > 6 ? -60 : 0, tickfont: { size: 10 } };
}

function drawLayout(state) {
  const { chosen, pinned } = state;
  const remarks = [chosen.series, standing(chosen), chosen.name === DATA.suggested ? "suggested" : ""];
  byId("chosen-title").textContent = `${layoutName(chosen)}: ${remarks.filter(Boolean).join("; ")}`;
  byId("pin").textContent = pinned ? "Unpin" : "Pin to compare";
  drawValues(state);
  if (DATA.impact === null) return null;
  return Promise.all([drawDistribution(state), drawContribution(state)]);
}
