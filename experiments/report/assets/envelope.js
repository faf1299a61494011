// The envelope: the region of the front's plot that the exact solver's bounds rule out.

// The region extends this many times the plot's range, so that it fills a plot that is zoomed out.
const ENVELOPE_OVERHANG = 20;

/** Return the curve of bounds that holds for every layout that passes the filters, if any does. */
function envelopeInForce() {
  const curves = REPORT.envelope;
  if (HAS_BUDGET_BOUNDS) {
    return curves.find((curve) => (curve.budget ?? 0) >= selection.budget) ?? curves.at(-1);
  }
  const onlyCount = COUNTS.length === 1 ? COUNTS[0] : null;
  const count = selection.count ?? onlyCount;
  return curves.find((curve) => curve.count === count);
}

/**
 * Return a trace that shades the envelope, or no trace if the axes show other measures.
 * @param {{x: string, y: string}} axes
 * @param {Record<string, number[]>} ranges The range of the axis of each of the two measures.
 * @returns {Trace[]}
 */
function envelopeTraces({ x, y }, ranges) {
  const curve = envelopeInForce();
  if (!curve || x === y) return [];
  const [constrained, bounded] = Object.keys(curve.values);
  if (![constrained, bounded].every((name) => name === x || name === y)) return [];

  const corners = envelopeCorners(curve, ranges);
  /** @param {string} name */
  const coordinatesOn = (name) =>
    corners.map(([level, bound]) => (name === constrained ? level : bound));
  const scope =
    curve.budget === null
      ? `of ${counted(curve.count, "sensor")}`
      : `within ${money(curve.budget)}`;
  const trace = {
    name: `No layout ${scope} can be here`,
    meta: "guide",
    x: coordinatesOn(x),
    y: coordinatesOn(y),
    hoverinfo: "skip",
    legendrank: 2000,
    mode: "lines",
    fill: "toself",
    fillcolor: "rgba(213, 94, 0, 0.11)",
    line: { color: "rgba(213, 94, 0, 0.45)", width: 1 },
  };
  return [trace];
}

/**
 * Return the corners of the envelope as pairs of a level and a bound.
 * Each point of the curve bounds the second objective among the layouts that reach a level of the
 * first, so the envelope's edge is a staircase.
 * @param {EnvelopeCurve} curve
 * @param {Record<string, number[]>} ranges
 */
function envelopeCorners(curve, ranges) {
  const [[constrained, levels], [bounded, bounds]] = Object.entries(curve.values);
  /** @param {string} name */
  const overhangTowardsWorse = (name) => {
    const [start, end] = ranges[name];
    return signOf(name) * ENVELOPE_OVERHANG * Math.abs(end - start);
  };
  const farBetterLevel = ranges[constrained][0] - overhangTowardsWorse(constrained);
  const farBetterBound = ranges[bounded][0] - overhangTowardsWorse(bounded);
  const farWorseBound = ranges[bounded][0] + overhangTowardsWorse(bounded);

  const staircase = levels.flatMap((level, index) => {
    const nextLevel = levels[index + 1] ?? level;
    return [
      [level, bounds[index]],
      [nextLevel, bounds[index]],
    ];
  });
  return [
    [levels[0], farBetterBound],
    ...staircase,
    [levels[levels.length - 1], farWorseBound],
    [farBetterLevel, farWorseBound],
    [farBetterLevel, farBetterBound],
  ];
}
