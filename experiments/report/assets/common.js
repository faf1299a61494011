"use strict";
// What every page needs: its data, safe text, numbers, and one look for all plots.

const DATA = JSON.parse(document.getElementById("data").textContent);
const COLOURS = { ink: "#1b2733", blue: "#0072B2", orange: "#E69F00", red: "#D55E00", green: "#009E73", grey: "#b4bec9" };

const byId = (id) => document.getElementById(id);

// Plotly reads a little HTML in its labels, so users' text must be escaped for it too.
const plain = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function element(tag, content, properties = {}) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...[content].flat());
  return made;
}

function figure(value) {
  const size = Math.abs(value);
  if (Number.isInteger(value) || size >= 10000) return Math.round(value).toLocaleString("en");
  const digits = size >= 10 ? { minimumFractionDigits: 2, maximumFractionDigits: 2 } : { maximumSignificantDigits: 4 };
  return value.toLocaleString("en", digits);
}

function percent(share) {
  const digits = share && Math.abs(share) < 0.001 ? { maximumSignificantDigits: 2 } : { maximumFractionDigits: 2 };
  return `${(100 * share).toLocaleString("en", digits)}%`;
}

function draw(target, traces, layout = {}) {
  const axis = { automargin: true, gridcolor: "#e8ecf1", zeroline: false };
  const look = {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: COLOURS.ink },
    colorway: [COLOURS.blue],
    margin: { l: 10, r: 10, t: 10, b: 10 },
    legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom" },
    modebar: { orientation: "v" },
    hovermode: "closest",
    ...layout,
    xaxis: { ...axis, ...layout.xaxis },
    yaxis: { ...axis, ...layout.yaxis, title: { standoff: 8, ...layout.yaxis?.title } },
  };
  const modeBarButtons = [["toImage", "zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "autoScale2d"]];
  return Plotly.react(target, traces, look, { responsive: true, displaylogo: false, modeBarButtons });
}

// The printed page is narrower than the screen, and plots do not notice that by themselves.
matchMedia("print").addEventListener("change", () => {
  for (const plot of document.querySelectorAll(".js-plotly-plot")) Plotly.relayout(plot, { autosize: true });
});
