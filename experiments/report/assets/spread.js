// The plot of the chosen layout's impact in each scenario, from the mildest to the worst.

const SPREAD_INTERVALS = 200;

/** Plot the quantiles of the impact, for the chosen layout and the one that it is compared with. */
function drawSpread() {
  const scorer = scorerOfChosen();
  const impact = scorer?.data.impact;
  byId("spread-card").hidden = !impact;
  if (!scorer || !impact) return null;

  const chosenTrace = spreadTrace(scorer, impact, selection.chosen, { color: COLOURS.blue });
  const traces = [chosenTrace];
  const compared = comparedLayout();
  if (compared && scorer.canScore(compared.sensors)) {
    traces.push(spreadTrace(scorer, impact, compared, { color: COLOURS.orange, dash: "dash" }));
  }
  byId("spread-note").textContent = spreadNote(impact.name, chosenTrace.y);

  const yaxis = measureAxis(impact.name, [0, ...traces.flatMap((trace) => trace.y)]);
  if (impact.name === "penalised-time") yaxis.title.text = "Wait for an alarm";
  const xaxis = {
    ...titledAxis(`The ${REPORT.events}, from the mildest to the worst`),
    tickformat: ".0%",
    dtick: 0.25,
  };
  return draw("spread", traces, { xaxis, yaxis, showlegend: traces.length > 1 });
}

/**
 * Return the curve of one layout's quantiles.
 * @param {Scorer} scorer
 * @param {{name: string, channel: number}} impact
 * @param {Layout} layout
 * @param {object} line Plotly's settings for the line.
 */
function spreadTrace(scorer, impact, layout, line) {
  const shares = Array.from({ length: SPREAD_INTERVALS + 1 }, (_, step) => step / SPREAD_INTERVALS);
  const distribution = lossDistribution(scorer.alarms(impact.channel, layout.sensors));
  const quantiles = quantilesOf(distribution, shares);
  const hovertext = shares.map((share, step) => {
    const loss = spoken(impact.name, quantiles[step]);
    return `${percent(share)} of the ${REPORT.events}: at most ${loss}`;
  });
  const name = escapeForPlot(layout.title);
  return { name, x: shares, y: quantiles, hovertext, hoverinfo: "text", mode: "lines", line };
}

/**
 * Return the caption, which gives the median and the 90th percentile for the chosen layout.
 * @param {string} impactName
 * @param {number[]} quantiles
 */
function spreadNote(impactName, quantiles) {
  const { title, values } = selection.chosen;
  const isTime = impactName === "penalised-time";
  /** @param {number} share */
  const quantileText = (share) => {
    if (isTime && share > values.likelihood) return "no alarm";
    return spoken(impactName, quantiles[share * SPREAD_INTERVALS]);
  };
  let note =
    `${title}, from the mildest of the ${REPORT.events} to the worst. ` +
    `Half-way: ${quantileText(0.5)}. Nine tenths of the way: ${quantileText(0.9)}.`;
  if (isTime && values.likelihood < 1) note += " The flat top is those that are missed.";
  return note;
}

/**
 * For each share, return the least loss that this share of the outcomes does not exceed.
 * @param {Distribution} distribution
 * @param {number[]} shares These must be in rising order.
 */
function quantilesOf(distribution, shares) {
  let index = 0;
  let [loss, cumulative] = distribution[0];
  return shares.map((share) => {
    while (cumulative < share * (1 - 1e-12) && index < distribution.length - 1) {
      index++;
      const [nextLoss, probability] = distribution[index];
      loss = nextLoss;
      cumulative += probability;
    }
    return loss;
  });
}
