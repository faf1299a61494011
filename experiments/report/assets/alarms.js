// The arithmetic of `problems/objectives`, repeated here to score layouts that the reader edits.
//
// A scenario's loss is that of the best detection by a sensor that fires, or the scenario's
// "missed" loss if none fires. Each sensor fires with its own probability, which is 1 for a perfect
// sensor. A sensor's position in its layout is called its slot. An objective with a `rank` of k
// takes the k-th best detection instead of the best, and so requires k sensors to detect.

// This stands for the slot when no sensor raises an alarm.
const NO_SLOT = -1;

/**
 * Collect the detections by a layout's sensors, grouped by scenario with the lowest loss first.
 * @param {Channel} channel
 * @param {number[]} sensors
 * @returns {Alarms}
 */
function alarmsUnder(channel, sensors) {
  const { scenario, value, missed } = channel;
  const scenarioCount = missed.length;
  const columns = sensors.map((site) => entriesOf(channel, site));

  // Count the detections of each scenario, and accumulate the counts into offsets.
  const offsets = new Int32Array(scenarioCount + 1);
  for (const [begin, end] of columns) {
    for (let entry = begin; entry < end; entry++) offsets[scenario[entry] + 1]++;
  }
  for (let row = 0; row < scenarioCount; row++) offsets[row + 1] += offsets[row];

  // Add each detection to its scenario's row by insertion sort.
  const slot = new Int32Array(offsets[scenarioCount]);
  const loss = new Float64Array(offsets[scenarioCount]);
  const nextFree = offsets.slice();
  columns.forEach(([begin, end], sensorSlot) => {
    for (let entry = begin; entry < end; entry++) {
      const row = scenario[entry];
      const newLoss = value ? Math.min(value[entry], missed[row]) : 0;
      let position = nextFree[row]++;
      while (position > offsets[row] && loss[position - 1] > newLoss) {
        loss[position] = loss[position - 1];
        slot[position] = slot[position - 1];
        position--;
      }
      loss[position] = newLoss;
      slot[position] = sensorSlot;
    }
  });
  const reliability = sensors.map((site) => reliabilityAt(channel, site));
  return { channel, offsets, slot, loss, reliability };
}

/**
 * Return the start and the end of a site's detections in a channel's arrays.
 * @param {Channel} channel
 * @param {number} site
 */
function entriesOf({ columnOfSite, offsets }, site) {
  const column = /** @type {number} */ (columnOfSite.get(site));
  return [offsets[column], offsets[column + 1]];
}

/**
 * Return the probability that a sensor at a site fires when it should.
 * @param {Channel} channel
 * @param {number} site
 */
const reliabilityAt = (channel, site) => channel.reliability?.[site] ?? 1;

/**
 * Call `visit` for each possible outcome of each scenario: an alarm by one sensor, or no alarm.
 * @param {Alarms} alarms
 * @param {OutcomeVisitor} visit
 */
function forEachOutcome({ channel, offsets, slot, loss, reliability }, visit, rank = 1) {
  const { missed } = channel;
  for (let row = 0; row < missed.length; row++) {
    // This is the probability that none of the better detections has raised an alarm.
    let silent = 1;
    for (let alarm = offsets[row] + rank - 1; alarm < offsets[row + 1] && silent; alarm++) {
      const fires = reliability[slot[alarm]];
      visit(row, slot[alarm], loss[alarm], silent * fires);
      silent *= 1 - fires;
    }
    if (silent) visit(row, NO_SLOT, missed[row], silent);
  }
}

/**
 * Return the value of an objective for the layout that raised the alarms.
 * @param {ScenarioObjective} objective
 * @param {Alarms} alarms
 */
function objectiveValue(objective, alarms) {
  let loss = statisticOfLoss(objective, alarms);
  // If no scenario counts, because none is detected, the loss is the worst possible.
  loss ??= [...alarms.channel.missed].reduce((worst, missed) => Math.max(worst, missed), 0);
  return objective.whole === null ? loss : objective.whole * (1 - loss);
}

/**
 * Return the mean, the worst case or the CVaR of the loss, or undefined if no scenario counts.
 * @param {ScenarioObjective} objective
 * @param {Alarms} alarms
 */
function statisticOfLoss({ statistic, tail, rank, detectedOnly }, alarms) {
  if (statistic === "mean") return meanLoss(alarms, rank, detectedOnly);
  const distribution = lossDistribution(alarms, rank, detectedOnly);
  if (!distribution.length) return undefined;
  if (statistic === "cvar") return tailMean(distribution, tail);
  const [worstLoss] = distribution[distribution.length - 1];
  return worstLoss;
}

/**
 * Return the weighted mean of the expected loss, or undefined if no scenario counts.
 * The loops of `forEachOutcome` are repeated here for speed.
 * @param {Alarms} alarms
 * @param {number} rank
 * @param {boolean} detectedOnly
 */
function meanLoss({ channel, offsets, slot, loss, reliability }, rank, detectedOnly) {
  const { missed, weight } = channel;
  let weightedLoss = 0;
  let totalWeight = 0;
  for (let row = 0; row < missed.length; row++) {
    let silentWeight = weight[row];
    for (let alarm = offsets[row] + rank - 1; alarm < offsets[row + 1] && silentWeight; alarm++) {
      const fires = reliability[slot[alarm]];
      weightedLoss += silentWeight * fires * loss[alarm];
      silentWeight *= 1 - fires;
    }
    if (detectedOnly) {
      totalWeight += weight[row] - silentWeight;
    } else {
      weightedLoss += silentWeight * missed[row];
      totalWeight += weight[row];
    }
  }
  return totalWeight ? weightedLoss / totalWeight : undefined;
}

/**
 * Return the distribution of the loss over all scenarios and outcomes.
 * @param {Alarms} alarms
 * @returns {Distribution}
 */
function lossDistribution(alarms, rank = 1, detectedOnly = false) {
  /** @type {Map<number, number>} */
  const weightByLoss = new Map();
  let totalWeight = 0;
  /** @type {OutcomeVisitor} */
  const addOutcome = (row, slot, loss, probability) => {
    if (detectedOnly && slot === NO_SLOT) return;
    const weight = probability * alarms.channel.weight[row];
    if (weight) weightByLoss.set(loss, (weightByLoss.get(loss) ?? 0) + weight);
    totalWeight += weight;
  };
  forEachOutcome(alarms, addOutcome, rank);
  const risingLosses = Float64Array.from(weightByLoss.keys()).sort();
  return Array.from(risingLosses, (loss) => [loss, (weightByLoss.get(loss) ?? 0) / totalWeight]);
}

/**
 * Return the mean of the worst losses that together have the probability `tail`. This is the CVaR.
 * @param {Distribution} distribution
 * @param {number} tail
 */
function tailMean(distribution, tail) {
  let remaining = tail;
  let weightedLoss = 0;
  for (let index = distribution.length - 1; index >= 0 && remaining > 0; index--) {
    const [loss, probability] = distribution[index];
    weightedLoss += Math.min(probability, remaining) * loss;
    remaining -= probability;
  }
  return weightedLoss / tail;
}

/**
 * Return the weighted loss that a sensor at `site` would save, if the one in `emptySlot` were gone.
 * @param {Alarms} alarms
 * @param {number} site
 * @param {number} emptySlot
 */
function weightedGain({ channel, offsets, slot, loss, reliability }, site, emptySlot) {
  const { scenario, value, missed, weight } = channel;
  const [begin, end] = entriesOf(channel, site);
  let gain = 0;
  for (let entry = begin; entry < end; entry++) {
    const row = scenario[entry];
    const newLoss = value ? value[entry] : 0;
    let silentWeight = weight[row];
    for (let alarm = offsets[row]; alarm < offsets[row + 1] && silentWeight; alarm++) {
      if (slot[alarm] === emptySlot) continue;
      const fires = reliability[slot[alarm]];
      gain += silentWeight * fires * Math.max(loss[alarm] - newLoss, 0);
      silentWeight *= 1 - fires;
    }
    gain += silentWeight * Math.max(missed[row] - newLoss, 0);
  }
  return gain * reliabilityAt(channel, site);
}
