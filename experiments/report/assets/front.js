// The plot of the front, in two dimensions, in three, or as parallel coordinates, and its controls.

// At most this many of the layouts that the filters hide are drawn as faint dots.
const MOST_FAINT_DOTS = 500;
const FRONT_LEGEND = {
  orientation: "h",
  x: -0.15,
  y: 1.01,
  yanchor: "bottom",
  font: { size: 10.5 },
  traceorder: "grouped",
  groupclick: "toggleitem",
};
// Names with more characters than this share one column of the legend, so that both columns fit.
const SHORT_NAME_LENGTH = 15;

/** @param {Layout} layout */
const isFromSearch = (layout) => layout.marker === "search";

/** Draw the layouts that pass the filters, in the view and on the axes that the reader chose. */
function drawFront() {
  if (!HAS_FRONT) return null;
  const layouts = LAYOUTS.filter(passesFilters);
  const view = selectById("view").value;
  const axes = {
    x: selectById("axis-x").value,
    y: selectById("axis-y").value,
    z: selectById("axis-z").value,
  };
  updateFrontControls(view);
  writeFrontNote(layouts.length, view, axes);
  if (view === "flat") return drawFront2d(layouts, axes);
  if (view === "solid") return drawFront3d(layouts, axes);
  return drawParallelCoordinates(layouts);
}

/**
 * Make the controls show the present filters.
 * @param {string} view
 */
function updateFrontControls(view) {
  const { chosen, count, budget } = selection;
  inputById("count").valueAsNumber = COUNTS.indexOf(count ?? uneditedOf(chosen).values.count);
  inputById("all-counts").checked = count === null;
  inputById("budget").value = budget < Infinity ? String(budget) : "";
  byId("count-shown").textContent = count === null ? "All counts" : counted(count, REPORT.device);
  byId("depth-control").hidden = view !== "solid";
}

/**
 * Write the caption, which counts the layouts and defines the measures on the axes.
 * @param {number} layoutCount
 * @param {string} view
 * @param {{x: string, y: string}} axes
 */
function writeFrontNote(layoutCount, view, { x, y }) {
  const shown = layoutCount ? counted(layoutCount, "layout") : "No layout";
  let note = `${shown} shown. ${definitionOf(x)} ${definitionOf(y)}`;
  if (REPORT.leftOut) {
    note +=
      ` To keep this page small, ${figure(REPORT.leftOut)} more layouts of the front ` +
      "are only in front.csv.";
  }
  let advice = " Click a point to see its layout.";
  if (view === "parallel") advice = " Drag along an axis to filter; the chosen layout is black.";
  byId("front-note").replaceChildren(note, screenOnly(advice));
}

/**
 * Return one trace for each method that found any of the layouts.
 * @param {Layout[]} layouts
 * @param {Record<string, string>} axes The measures on the axes x, y and perhaps z.
 */
function methodTraces(layouts, axes) {
  return unique(layouts.map((layout) => layout.series)).map((series) => {
    const members = layouts.filter((layout) => layout.series === series);
    /** @type {Trace} */
    const trace = {
      name: escapeForPlot(series),
      mode: "markers",
      marker: { ...REPORT.markers[members[0].marker] },
      hoverinfo: "text",
      hovertext: members.map(hoverText),
      customdata: members.map((layout) => layout.name),
    };
    for (const [axis, name] of Object.entries(axes)) trace[axis] = valuesOf(members, name);
    return trace;
  });
}

/**
 * Return a faint trace of the search's layouts that the filters hide, if there are any.
 * @param {{x: string, y: string}} axes
 * @returns {Trace[]}
 */
function faintTraces({ x, y }) {
  const hidden = LAYOUTS.filter((layout) => isFromSearch(layout) && !passesFilters(layout));
  if (!hidden.length) return [];
  const name = selection.count === null ? "Dearer layouts" : "Other counts";
  const trace = { meta: "guide", hoverinfo: "skip", legendrank: 1500, name };

  const showsBothObjectives =
    TRADED_OBJECTIVES.length === 2 &&
    TRADED_OBJECTIVES.includes(x) &&
    TRADED_OBJECTIVES.includes(y);
  if (HAS_COUNT_SLIDER && showsBothObjectives) {
    // Each count's front is then a curve, and lines are much quicker to draw than dots.
    const line = { color: "#ccd4dd", width: 1 };
    return [{ ...trace, ...curvesByCount(hidden, x, y), mode: "lines", line }];
  }
  const stride = Math.ceil(hidden.length / MOST_FAINT_DOTS);
  const sample = hidden.filter((_, index) => index % stride === 0);
  const marker = { color: "#d5dbe2", size: 4 };
  return [{ ...trace, x: valuesOf(sample, x), y: valuesOf(sample, y), mode: "markers", marker }];
}

/**
 * Return the coordinates of one curve for each sensor count. A null separates the curves.
 * @param {Layout[]} layouts
 * @param {string} x
 * @param {string} y
 */
function curvesByCount(layouts, x, y) {
  /** @type {{x: Column, y: Column}} */
  const coordinates = { x: [], y: [] };
  for (const count of COUNTS) {
    const curve = layouts.filter((layout) => layout.values.count === count);
    curve.sort((a, b) => a.values[x] - b.values[x]);
    coordinates.x.push(...valuesOf(curve, x), null);
    coordinates.y.push(...valuesOf(curve, y), null);
  }
  return coordinates;
}

/**
 * @param {Layout[]} layouts
 * @param {{x: string, y: string}} axes
 */
function drawFront2d(layouts, { x, y }) {
  const traces = methodTraces(layouts, { x, y });
  colourByThirdObjective(traces, layouts.filter(isFromSearch), { x, y });

  // The axes span all the layouts, so that they stay still when the filters change.
  const allLayouts = [...LAYOUTS, selection.chosen];
  const [xaxis, yaxis] = [x, y].map((name) => {
    const known = valuesOf(allLayouts, name).filter((value) => value !== undefined);
    return measureAxis(name, known);
  });
  const envelope = envelopeTraces({ x, y }, { [x]: xaxis.range, [y]: yaxis.range });
  const inLegend = [...envelope, ...faintTraces({ x, y }), ...traces];
  for (const trace of inLegend) {
    trace.legendgroup = (trace.name ?? "").length > SHORT_NAME_LENGTH ? "long" : "short";
  }
  const layout = { xaxis, yaxis, legend: FRONT_LEGEND, showlegend: true, uirevision: `${x} ${y}` };
  return draw("front", [...inLegend, selectionRingTrace({ x, y })], layout);
}

/**
 * Colour the search's dots by an objective that varies among them and is on neither axis, if any.
 * @param {Trace[]} traces
 * @param {Layout[]} searched The layouts in the search's trace.
 * @param {{x: string, y: string}} axes
 */
function colourByThirdObjective(traces, searched, { x, y }) {
  /** @param {string} name */
  const varies = (name) => unique(valuesOf(searched, name)).length > 1;
  const third = REPORT.objectives.find((name) => name !== x && name !== y && varies(name));
  if (!third) return;
  const searchTrace = traces.find((trace) => trace.name === escapeForPlot(searched[0].series));
  if (!searchTrace) return;
  Object.assign(searchTrace.marker, {
    color: valuesOf(searched, third),
    colorscale: THIRD_OBJECTIVE_COLOURS,
    size: dotSizeFor(searched.length),
    colorbar: colourBarOf(REPORT.measures[third]),
  });
}

/**
 * Return the dots' diameter in pixels, which is smaller the more dots there are.
 * @param {number} dotCount
 */
function dotSizeFor(dotCount) {
  if (dotCount > 500) return 4;
  if (dotCount > 60) return 6;
  return 9;
}

/**
 * @param {Layout[]} layouts
 * @param {{x: string, y: string, z: string}} axes
 */
function drawFront3d(layouts, axes) {
  const traces = [...methodTraces(layouts, axes), selectionRingTrace(axes)];
  for (const trace of traces) {
    const { symbol, size } = trace.marker;
    trace.type = "scatter3d";
    trace.marker = {
      ...trace.marker,
      symbol: symbolIn3d(symbol),
      size: size / 2,
      line: { width: 0 },
    };
  }
  const [xaxis, yaxis, zaxis] = Object.values(axes).map((name) =>
    measureAxis(name, valuesOf(LAYOUTS, name)),
  );
  const camera = { eye: { x: 1.8, y: -1.8, z: 0.8 }, center: { z: -0.2 } };
  const scene = { xaxis, yaxis, zaxis, aspectmode: "cube", camera };
  return draw("front", traces, { scene, uirevision: "solid" });
}

/**
 * Return a similar marker symbol that exists in 3-D plots, which lack triangles and tall shapes.
 * @param {string} symbol
 */
function symbolIn3d(symbol) {
  return symbol.startsWith("triangle") ? "cross" : symbol.replace("-tall", "");
}

/** @param {Layout[]} layouts */
function drawParallelCoordinates(layouts) {
  // The chosen layout comes last, so that it is drawn on top.
  const { chosen } = selection;
  const others = layouts.filter((layout) => layout !== chosen);
  const ordered = [...others, chosen];

  // Plotly colours these lines only by a numeric scale. Each kind of marker therefore gets a number
  // on the scale, and the chosen layout gets the highest.
  const kinds = Object.keys(REPORT.markers);
  const colours = kinds.map((kind) => (kind === "search" ? "#9cc7e2" : REPORT.markers[kind].color));
  colours.push(COLOURS.ink);
  const line = {
    color: [...others.map((layout) => kinds.indexOf(layout.marker)), kinds.length],
    colorscale: colours.map((colour, index) => [index / kinds.length, colour]),
    cmin: 0,
    cmax: kinds.length,
  };
  const dimensions = REPORT.objectives.map((name) => ({
    label: escapeForPlot(REPORT.measures[name].title),
    tickformat: tickFormatOf(REPORT.measures[name]),
    values: valuesOf(ordered, name),
  }));
  const margin = { l: 80, r: 70, t: 60, b: 25 };
  return draw("front", [{ type: "parcoords", line, dimensions }], { margin });
}

/** Hide the plots and the controls that do not apply to this result, and connect the others. */
function setUpFront() {
  byId("front-card").hidden = !HAS_FRONT;
  byId("benefit-card").hidden = !REPORT.benefit;
  byId("count-control").hidden = !HAS_COUNT_SLIDER;
  byId("all-control").hidden = !HAS_COUNT_SLIDER;
  byId("view-control").hidden = REPORT.objectives.length < 3;
  byId("budget-control").hidden = !("cost" in REPORT.measures);

  const [x, y] = HAS_FRONT ? TRADED_OBJECTIVES : REPORT.axes;
  const z = REPORT.objectives.find((name) => name !== x && name !== y) ?? "count";
  for (const [axis, initialMeasure] of Object.entries({ x, y, z })) {
    const select = selectById(`axis-${axis}`);
    for (const [name, measure] of Object.entries(REPORT.measures)) {
      select.append(element("option", measure.label, { value: name }));
    }
    select.value = initialMeasure;
  }
  byId("views").onchange = () => updateSelection({});

  const slider = inputById("count");
  const allCounts = inputById("all-counts");
  const countOnSlider = () => COUNTS[slider.valueAsNumber];
  Object.assign(slider, { min: 0, max: COUNTS.length - 1 });
  slider.oninput = () => filterBy({ count: countOnSlider() });
  allCounts.onchange = () => filterBy({ count: allCounts.checked ? null : countOnSlider() });

  const budgetField = inputById("budget");
  budgetField.onchange = () => {
    const budget = budgetField.valueAsNumber;
    filterBy({ budget: budget >= 0 ? budget : Infinity });
  };
}
