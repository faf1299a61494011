// The replay of the search: its front in each generation, its progress and diversity, and what
// each operator contributed.

const FRAME_MILLISECONDS = 350;

/**
 * Show the section about the search at its last generation, and connect its slider and button.
 * @param {SearchRecord} search
 */
async function setUpReplay(search) {
  const { replay, history } = search;
  byId("search-section").hidden = !history.length;
  byId("replay-card").hidden = !replay.length;
  byId("operators-card").hidden = !history.some((row) => row.contributions);
  if (!history.length) return;

  const slider = inputById("replay-slider");
  const playButton = byId("replay-play");
  const lastFrame = Math.max(replay.length - 1, 0);
  // This is the ID of the interval timer while the replay plays, and 0 otherwise.
  let timer = 0;

  function pause() {
    clearInterval(timer);
    timer = 0;
    playButton.textContent = "Play";
  }

  function play() {
    timer = setInterval(advance, FRAME_MILLISECONDS);
    playButton.textContent = "Pause";
    advance();
  }

  /** Show the next frame, or the first if the last is showing, and pause on reaching the last. */
  function advance() {
    slider.valueAsNumber = (slider.valueAsNumber + 1) % replay.length;
    if (slider.valueAsNumber === lastFrame) pause();
    showFrame(search, slider.valueAsNumber);
  }

  slider.max = String(lastFrame);
  slider.value = slider.max;
  slider.oninput = () => {
    pause();
    showFrame(search, slider.valueAsNumber);
  };
  playButton.onclick = () => (timer ? pause() : play());
  await showFrame(search, slider.valueAsNumber);
}

/**
 * Draw one frame of the replay, and mark its generation on the other two plots.
 * If the result has a history but no frames, only those two plots are drawn.
 * @param {SearchRecord} search
 * @param {number} frameIndex
 */
async function showFrame({ replay, history, measures }, frameIndex) {
  const frame = replay[frameIndex];
  if (!frame) {
    await Promise.all([drawProgress(history, []), drawOperators(history, [])]);
    return;
  }
  const { generation, front, hypervolume, diversity } = history[frame.generation - 1];
  const line = { color: COLOURS.ink, width: 1, dash: "dot" };
  const cursor = {
    type: "line",
    x0: generation,
    x1: generation,
    yref: "paper",
    y0: 0,
    y1: 1,
    line,
  };
  await Promise.all([drawProgress(history, [cursor]), drawOperators(history, [cursor])]);

  const finalFront = replay[replay.length - 1].values;
  await drawPoints("replay", frame.values, measures, REPORT.spent, finalFront);
  const facts = [`${figure(front)} layouts`, `hypervolume ${hypervolume.toFixed(5)}`];
  if (diversity !== undefined) facts.push(`diversity ${percent(diversity)}`);
  byId("replay-note").textContent = `Generation ${generation}: ${facts.join(", ")}.`;
}

/**
 * Plot the hypervolume and the population's diversity in each generation.
 * @param {HistoryRow[]} history
 * @param {object[]} shapes Plotly shapes to draw over the plot.
 */
function drawProgress(history, shapes) {
  const x = history.map((row) => row.generation);
  const hovertext = history.map(
    (row) => `${figure(row.evaluations)} evaluations, ${row.seconds.toFixed(1)} s`,
  );
  /** @type {Trace[]} */
  const traces = [{ name: "Hypervolume", x, y: history.map((row) => row.hypervolume), hovertext }];
  if (history.some((row) => row.diversity !== undefined)) {
    const y = history.map((row) => row.diversity ?? null);
    traces.push({ name: "Diversity of the population", x, y, yaxis: "y2" });
  }
  const diversityAxis = {
    ...titledAxis("Diversity"),
    overlaying: "y",
    side: "right",
    range: [0, 1],
    tickmode: "linear",
    dtick: 0.25,
    tickformat: ".0%",
    showgrid: false,
    automargin: true,
  };
  return draw("convergence", traces, {
    xaxis: titledAxis("Generation"),
    yaxis: titledAxis("Hypervolume"),
    yaxis2: diversityAxis,
    shapes,
  });
}

/**
 * Plot how many of the front's layouts each operator made, as a stacked bar for each generation.
 * @param {HistoryRow[]} history
 * @param {object[]} shapes Plotly shapes to draw over the plot.
 */
function drawOperators(history, shapes) {
  const rows = history.filter((row) => row.contributions);
  if (!rows.length) return null;
  const counts = rows.flatMap((row) => Object.entries(row.contributions ?? {}));
  const contributors = counts.filter(([, count]) => count > 0).map(([name]) => name);
  // The operators that contribute to the final front come first.
  const traces = unique(contributors.toReversed()).map((name) => ({
    name: escapeForPlot(name),
    type: "bar",
    x: rows.map((row) => row.generation),
    y: rows.map((row) => row.contributions?.[name] ?? 0),
  }));
  return draw("operators", traces, {
    xaxis: titledAxis("Generation"),
    yaxis: titledAxis("Layouts on the front"),
    barmode: "stack",
    bargap: 0.05,
    showlegend: true,
    shapes,
  });
}
