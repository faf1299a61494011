// Asks the run where it stands, until it is over.

const POLL_MILLISECONDS = 400;

/** @param {LiveState} state */
async function showLive({ history, values, measures, best }) {
  const now = history[history.length - 1];
  if (!now || !values || !measures || !best || document.body.dataset.shown === String(now.generation)) return;
  const bests = Object.entries(best).map(([name, value]) => {
    const { label, unit, maximise } = measures[name];
    return [unit === "share" ? percent(value) : figure(value), `${label}${["share", ""].includes(unit) ? "" : ` (${unit})`}, ${maximise ? "highest" : "lowest"}`];
  });
  const tiles = [[figure(now.generation), "Generation"], [now.hypervolume.toFixed(5), "Hypervolume"], [figure(now.front), "Layouts on the front"], ...bests];
  byId("live-figures").replaceChildren(...tiles.map(([value, label]) => element("div", [element("strong", value), element("span", label)])));
  const curve = { name: "Hypervolume", x: history.map((row) => row.generation), y: history.map((row) => row.hypervolume) };
  const titles = { xaxis: { title: { text: "Generation" } }, yaxis: { title: { text: "Hypervolume" } } };
  await Promise.all([drawPoints("live-front", values, measures, ["count", "cost"]), draw("live-progress", [curve], titles)]);
  byId("live-status").textContent = `Searching for ${now.seconds.toFixed(0)} s. Ctrl-C in the terminal stops it, and still leaves a report.`;
  document.body.dataset.shown = String(now.generation);
}

async function poll() {
  /** @type {LiveState | null} */
  const state = await fetch("state.json").then((answer) => answer.json()).catch(() => null);
  if (state) await showLive(state);
  if (state && !state.ending) setTimeout(poll, POLL_MILLISECONDS);
  else byId("live-status").textContent = state?.ending ?? "The run has stopped. Its terminal says where the report is.";
}

poll();
