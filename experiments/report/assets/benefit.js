// The benefit curve, which shows what each further sensor, sum of money or move gains.

/** @type {Record<string, string>} */
const BENEFIT_TITLES = {
  count: `What does each further ${REPORT.device} buy?`,
  cost: "What does more money buy?",
  moved: "What does each further move buy?",
};

function drawBenefit() {
  if (!REPORT.benefit) return null;
  const { effort, steps, knee } = REPORT.benefit;
  const { primary } = REPORT;
  const layouts = unique(steps).flatMap((name) => LAYOUT_BY_NAME.get(name) ?? []);
  const efforts = valuesOf(layouts, effort);
  const values = valuesOf(layouts, primary);

  const traces = [benefitTrace(layouts, effort), selectionRingTrace({ x: effort, y: primary })];
  const annotations = [];
  const shapes = [];
  const xToShow = [...efforts];
  const yToShow = [...values];

  const extremes = extremesOf(primary);
  if (extremes) {
    const best = extremes.everywhere;
    const line = { color: "#8a97a5", width: 1, dash: "dash" };
    shapes.push({ type: "line", xref: "paper", x0: 0, x1: 1, y0: best, y1: best, line });
    annotations.push(bestPossibleNote(best));
    yToShow.push(best);
  }
  const start = startOfCurve(effort, efforts[0]);
  if (start) {
    traces.push({
      meta: "guide",
      x: [start.x, efforts[0]],
      y: [start.y, values[0]],
      mode: "lines",
      line: { color: COLOURS.blue, width: 1.5, dash: "dot" },
      hoverinfo: "skip",
    });
    annotations.push(startNote(start));
    xToShow.push(start.x);
    yToShow.push(start.y);
  }
  const atKnee = layouts.findLast((layout) => knee !== null && layout.values[effort] <= knee);
  if (atKnee) annotations.push(kneeNote(atKnee, effort));

  byId("benefit-title").textContent = BENEFIT_TITLES[effort];
  const advice = screenOnly(" Click a point to see its layout.");
  byId("benefit-note").replaceChildren(definitionOf(primary), advice);

  const yaxis = measureAxis(primary, yToShow);
  const [bottom, top] = yaxis.range;
  const roomForNotes = 0.07 * (top - bottom);
  return draw("benefit", traces, {
    xaxis: measureAxis(effort, xToShow),
    yaxis: { ...yaxis, range: [bottom - roomForNotes, top + roomForNotes] },
    showlegend: false,
    uirevision: "benefit",
    annotations,
    shapes,
  });
}

/**
 * @param {Layout[]} layouts
 * @param {string} effort
 * @returns {Trace}
 */
function benefitTrace(layouts, effort) {
  return {
    name: "Best found",
    x: valuesOf(layouts, effort),
    y: valuesOf(layouts, REPORT.primary),
    mode: "lines+markers",
    line: { color: COLOURS.blue, width: 2 },
    marker: { size: layouts.length > 60 ? 4 : 7 },
    hoverinfo: "text",
    hovertext: layouts.map(hoverText),
    customdata: layouts.map((layout) => layout.name),
  };
}

/**
 * Return the point from which the curve starts, which is today's sensors or no sensors.
 * A curve of moves needs no such point, and a curve that skips the first counts gets none.
 * @param {string} effort
 * @param {number} leastEffort The effort of the curve's first layout.
 */
function startOfCurve(effort, leastEffort) {
  if (effort === "moved") return null;
  const today = LAYOUT_BY_NAME.get("today")?.values;
  const extremes = extremesOf(REPORT.primary);
  let start;
  if (today) start = { name: "Today", x: today[effort], y: today[REPORT.primary] };
  else if (extremes) start = { name: `No ${REPORT.device}s`, x: 0, y: extremes.none };
  else return null;
  const skipsCounts = effort === "count" && leastEffort !== start.x + 1;
  return skipsCounts ? null : start;
}

/** Say whether the curve rises, which decides the side of it on which each note goes. */
const isBenefitRising = () => REPORT.measures[REPORT.primary].maximise;

/** Return the settings that the notes on the curve's two extremes share. */
const extremeNoteStyle = () => ({
  showarrow: false,
  font: { size: 11, color: "#586675" },
  xanchor: "left",
});

/** @param {number} value The primary objective's value with a sensor at every site. */
function bestPossibleNote(value) {
  return {
    ...extremeNoteStyle(),
    text: `A ${REPORT.device} at every site: ${spoken(REPORT.primary, value)}`,
    xref: "paper",
    x: 0.01,
    y: value,
    yanchor: isBenefitRising() ? "bottom" : "top",
  };
}

/** @param {{name: string, x: number, y: number}} start */
function startNote({ name, x, y }) {
  const side = isBenefitRising()
    ? { yanchor: "top", yshift: 4 }
    : { yanchor: "bottom", yshift: -4 };
  const text = `${name}: ${spoken(REPORT.primary, y)}`;
  return { ...extremeNoteStyle(), text, x, y, xshift: 14, ...side };
}

/**
 * Return a note with a line that points to the layout at the knee of the curve.
 * @param {Layout} layout
 * @param {string} effort
 */
function kneeNote(layout, effort) {
  let text = "Gains slow down";
  if (effort === "moved") text = "The knee";
  else if (duplicatesOf(layout).includes(INITIAL_LAYOUT)) text = "Suggested";
  return {
    text,
    x: layout.values[effort],
    y: layout.values[REPORT.primary],
    ax: 62,
    ay: isBenefitRising() ? 38 : -38,
    arrowhead: 0,
    arrowwidth: 1,
    standoff: 10,
    font: { size: 13 },
  };
}

/**
 * Return a trace that draws a ring around the chosen layout and the pinned layout.
 * @param {Record<string, string>} axes The measure on each axis.
 */
function selectionRingTrace(axes) {
  const { pinned, chosen } = selection;
  const ringed = pinned ? [pinned, chosen] : [chosen];
  const color = ringed.map((layout) => (layout === chosen ? COLOURS.ink : COLOURS.orange));
  /** @type {Trace} */
  const trace = {
    meta: "guide",
    mode: "markers",
    showlegend: false,
    hoverinfo: "skip",
    marker: { symbol: "circle-open", size: 19, line: { width: 2.5 }, color },
  };
  for (const [axis, name] of Object.entries(axes)) {
    trace[axis] = ringed.map((layout) => layout.values[name] ?? null);
  }
  return trace;
}
