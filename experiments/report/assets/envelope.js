// The region of the front's plot that no layout can enter.

/** The curve that holds for every layout that passes the filters, if there is one. */
function envelopeInForce() {
  const { count, budget } = selection;
  const curves = REPORT.envelope;
  if (curves.some((it) => it.budget !== null)) return curves.find((it) => (it.budget ?? 0) >= budget) ?? curves.at(-1);
  return curves.find((it) => it.count === (count ?? (COUNTS.length === 1 ? COUNTS[0] : null)));
}

/**
 * Each row bounds the layouts that are at least as good on its first objective, so the edge is a staircase.
 * @param {{x: string, y: string}} axes
 * @param {Record<string, number[]>} ranges of the axes, by objective
 * @returns {Trace[]}
 */
function envelopeTraces(axes, ranges) {
  const curve = envelopeInForce();
  const [along, up] = Object.keys(curve?.values ?? {});
  if (!curve || axes.x === axes.y || ![along, up].every((name) => name === axes.x || name === axes.y)) return [];
  const [levels, least] = [curve.values[along], curve.values[up]];
  /**
   * Far enough beyond the plot to stay so when it is zoomed out.
   * @param {string} name
   * @param {number} towards 1 for the bad side, and -1 for the good
   */
  const beyond = (name, towards) => ranges[name][0] + towards * signOf(name) * 20 * Math.abs(ranges[name][1] - ranges[name][0]);
  const last = levels[levels.length - 1];
  const corners = [
    [levels[0], beyond(up, -1)],
    ...levels.flatMap((level, at) => [[level, least[at]], [levels[at + 1] ?? level, least[at]]]),
    [last, beyond(up, 1)],
    [beyond(along, -1), beyond(up, 1)],
    [beyond(along, -1), beyond(up, -1)],
  ];
  const [x, y] = [axes.x, axes.y].map((name) => corners.map((corner) => corner[name === along ? 0 : 1]));
  const whose = curve.budget === null ? `of ${counted(curve.count, "sensor")}` : `within ${money(curve.budget)}`;
  const look = { mode: "lines", fill: "toself", fillcolor: "rgba(213, 94, 0, 0.11)", line: { color: "rgba(213, 94, 0, 0.45)", width: 1 } };
  return [{ name: `No layout ${whose} can be here`, meta: "guide", x, y, hoverinfo: "skip", legendrank: 2000, ...look }];
}
