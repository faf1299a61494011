// How the search went: its front generation by generation, its diversity, and what each operator contributed.

const FRAME_MILLISECONDS = 350;

/** @param {Searched} search */
async function setUpReplay({ replay, history, measures }) {
  byId("search-section").hidden = !history.length;
  byId("replay-card").hidden = !replay.length;
  byId("operators-card").hidden = !history.some((row) => row.contributions);
  if (!history.length) return;
  const slider = inputById("replay-slider");
  let timer = 0;

  async function show() {
    const frame = replay[slider.valueAsNumber];
    const row = history[(frame?.generation ?? history.length) - 1];
    const line = { color: COLOURS.ink, width: 1, dash: "dot" };
    const shapes = frame ? [{ type: "line", x0: row.generation, x1: row.generation, yref: "paper", y0: 0, y1: 1, line }] : [];
    await Promise.all([drawProgress(history, shapes), drawOperators(history, shapes)]);
    if (!frame) return;
    await drawPoints("replay", frame.values, measures, REPORT.spent, replay[replay.length - 1].values);
    const diversity = row.diversity === undefined ? "" : `, diversity ${percent(row.diversity)}`;
    byId("replay-note").textContent = `Generation ${row.generation}: ${figure(row.front)} layouts, hypervolume ${row.hypervolume.toFixed(5)}${diversity}.`;
  }

  function stop() {
    clearInterval(timer);
    timer = 0;
    byId("replay-play").textContent = "Play";
  }

  function step() {
    slider.valueAsNumber = timer ? slider.valueAsNumber + 1 : (slider.valueAsNumber + 1) % replay.length;
    if (slider.valueAsNumber === replay.length - 1) stop();
    else timer ||= setInterval(step, FRAME_MILLISECONDS);
    if (timer) byId("replay-play").textContent = "Pause";
    show();
  }

  slider.max = slider.value = String(Math.max(replay.length - 1, 0));
  slider.value = slider.max;
  slider.oninput = () => {
    stop();
    show();
  };
  byId("replay-play").onclick = () => (timer ? stop() : step());
  await show();
}

/**
 * @param {HistoryRow[]} history
 * @param {object[]} shapes
 */
function drawProgress(history, shapes) {
  const x = history.map((row) => row.generation);
  const hovertext = history.map((row) => `${figure(row.evaluations)} evaluations, ${row.seconds.toFixed(1)} s`);
  /** @type {Trace[]} */
  const traces = [{ name: "Hypervolume", x, y: history.map((row) => row.hypervolume), hovertext }];
  if (history.some((row) => row.diversity !== undefined)) {
    traces.push({ name: "Diversity of the population", x, y: history.map((row) => row.diversity ?? null), yaxis: "y2" });
  }
  const yaxis2 = { title: { text: "Diversity" }, overlaying: "y", side: "right", range: [0, 1], tickmode: "linear", dtick: 0.25, tickformat: ".0%", showgrid: false, automargin: true };
  return draw("convergence", traces, { xaxis: { title: { text: "Generation" } }, yaxis: { title: { text: "Hypervolume" } }, yaxis2, shapes });
}

/**
 * @param {HistoryRow[]} history
 * @param {object[]} shapes
 */
function drawOperators(history, shapes) {
  const rows = history.filter((row) => row.contributions);
  if (!rows.length) return null;
  const counts = rows.flatMap((row) => Object.entries(row.contributions ?? {}));
  const names = [...new Set(counts.filter(([, count]) => count > 0).map(([name]) => name).reverse())];
  const traces = names.map((name) => ({
    name: plain(name),
    type: "bar",
    x: rows.map((row) => row.generation),
    y: rows.map((row) => row.contributions?.[name] ?? 0),
  }));
  const titles = { xaxis: { title: { text: "Generation" } }, yaxis: { title: { text: "Layouts on the front" } } };
  return draw("operators", traces, { ...titles, barmode: "stack", bargap: 0.05, showlegend: true, shapes });
}
