// The script of the live view, which polls the server in `live.py` until the run is over.

const POLL_MILLISECONDS = 400;

/**
 * Show the latest generation, unless there is none yet or it is already shown.
 * @param {LiveState} state
 */
async function showLive({ history, values, measures, best }) {
  const latest = history.at(-1);
  if (!latest || !values || !measures || !best) return;
  if (document.body.dataset.shown === String(latest.generation)) return;

  byId("live-figures").replaceChildren(
    liveTile(figure(latest.generation), "Generation"),
    liveTile(latest.hypervolume.toFixed(5), "Hypervolume"),
    liveTile(figure(latest.front), "Layouts on the front"),
    ...Object.entries(best).map(([name, value]) => bestValueTile(measures[name], value)),
  );
  const curve = {
    name: "Hypervolume",
    x: history.map((row) => row.generation),
    y: history.map((row) => row.hypervolume),
  };
  const axes = { xaxis: titledAxis("Generation"), yaxis: titledAxis("Hypervolume") };
  await Promise.all([
    drawPoints("live-front", values, measures, ["count", "cost"]),
    draw("live-progress", [curve], axes),
  ]);
  byId("live-status").textContent =
    `Searching for ${latest.seconds.toFixed(0)} s. ` +
    "Ctrl-C in the terminal stops it, and still leaves a report.";
  document.body.dataset.shown = String(latest.generation);
}

/**
 * @param {string} value
 * @param {string} caption
 */
function liveTile(value, caption) {
  return element("div", [element("strong", value), element("span", caption)]);
}

/**
 * Return a tile for the best value of one objective so far.
 * @param {Measure} measure
 * @param {number} value
 */
function bestValueTile({ label, unit, maximise }, value) {
  const extreme = maximise ? "highest" : "lowest";
  if (unit === "share") return liveTile(percent(value), `${label}, ${extreme}`);
  const labelWithUnit = unit ? `${label} (${unit})` : label;
  return liveTile(figure(value), `${labelWithUnit}, ${extreme}`);
}

/**
 * Fetch the state of the run, or return null if the server has gone.
 * @returns {Promise<LiveState | null>}
 */
async function fetchState() {
  try {
    const response = await fetch("state.json");
    return await response.json();
  } catch {
    return null;
  }
}

async function poll() {
  const state = await fetchState();
  if (!state) {
    byId("live-status").textContent = "The run has stopped. Its terminal says where the report is.";
    return;
  }
  await showLive(state);
  if (state.ending) byId("live-status").textContent = state.ending;
  else setTimeout(poll, POLL_MILLISECONDS);
}

poll();
