// What the reader has chosen, edited, pinned and filtered. All of it is kept in the URL.

/** @type {Layout[]} */
const LAYOUTS = REPORT.layouts.map((it) => ({ ...it, values: Object.fromEntries(REPORT.names.map((name, at) => [name, it.values[at]])) }));
const NAMED = new Map(LAYOUTS.map((layout) => [layout.name, layout]));
const FIRST = /** @type {Layout} */ (NAMED.get(REPORT.first));
const SITE_OF = new Map(REPORT.locations.map((name, site) => [name, site]));
const COUNTS = [...new Set(LAYOUTS.map((layout) => layout.values.count))].sort((a, b) => a - b);
const TRADED = REPORT.objectives.filter((name) => !REPORT.spent.includes(name));
const HAS_FRONT = TRADED.length > 1 && LAYOUTS.length > 1;
const HAS_SLIDER = HAS_FRONT && COUNTS.length > 1 && !REPORT.objectives.includes("cost") && !REPORT.envelope.some((it) => it.budget !== null);

/**
 * The layouts that have the same sensors. The first stands for them all, so it is one that the text cites, if any is.
 * @type {Map<string, Layout[]>}
 */
const TWINS = new Map();
for (const layout of new Set([FIRST, ...REPORT.cited.flatMap((name) => NAMED.get(name) ?? []), ...LAYOUTS])) {
  TWINS.set(String(layout.sensors), [...(TWINS.get(String(layout.sensors)) ?? []), layout]);
}

/** @param {Layout} layout */
const twinsOf = (layout) => (layout.base ? [layout] : (TWINS.get(String(layout.sensors)) ?? [layout]));

/** Each layout once, however many methods found it. */
const DISTINCT = LAYOUTS.filter((layout) => twinsOf(layout)[0] === layout);

/**
 * Every method that found it, and all that they proved.
 * @param {Layout} layout
 */
function creditsOf(layout) {
  const twins = twinsOf(layout);
  const isGiven = twins.some((twin) => twin.series === "Given");
  const methods = isGiven ? [] : twins.map((twin) => twin.finder).filter(Boolean);
  return { methods: [...new Set(methods)].join(", "), standing: [...new Set(twins.flatMap((twin) => twin.claims))].join("; ") };
}

const selection = {
  chosen: FIRST,
  /** @type {Layout | null} */
  pinned: null,
  /** @type {number | null} null for all */
  count: null,
  budget: Infinity,
  /** @type {number | null} the sensor whose alternatives are shown */
  open: null,
  /** Why the last thing that was asked could not be done. */
  remark: "",
  /** @type {Scorer | null} */
  scorer: null,
  /** Whether a redraw is on its way. */
  isDue: false,
  onChange: () => {},
};

/** @param {Layout} layout */
const passes = ({ values }) => (selection.count ?? values.count) === values.count && (values.cost ?? 0) <= selection.budget;

/** The scorer, if it can score the chosen layout. */
const scorerOfChosen = () => (selection.scorer?.holds(selection.chosen.sensors) ? selection.scorer : null);

/** @param {Partial<typeof selection>} changes */
function change(changes) {
  Object.assign(selection, { remark: "" }, changes);
  if (!selection.chosen.sensors.includes(selection.open ?? -1)) selection.open = null;
  writeUrl();
  selection.onChange();
}

/**
 * The filters give way to it.
 * @param {string} name
 */
function choose(name) {
  const named = NAMED.get(name);
  const chosen = named && twinsOf(named)[0];
  if (!chosen || chosen === selection.chosen) return;
  const budget = (chosen.values.cost ?? 0) > selection.budget ? Infinity : selection.budget;
  change({ chosen, budget, count: selection.count === null ? null : chosen.values.count });
}

/**
 * The selection moves to the best layout that passes, unless the one in hand passes a filter that was not widened.
 * @param {{count?: number | null, budget?: number}} filter
 */
function filterBy(filter) {
  const isWidened = (filter.budget ?? 0) > selection.budget && filter.budget !== Infinity;
  Object.assign(selection, filter);
  const { primary } = REPORT;
  /** @param {Layout} layout */
  const rank = (layout) => (layout === FIRST ? 0 : REPORT.benefit?.steps.includes(layout.name) ? 1 : 2);
  const [best] = LAYOUTS.filter(passes).sort((a, b) => signOf(primary) * (a.values[primary] - b.values[primary]) || rank(a) - rank(b));
  const stays = !best || (passes(selection.chosen) && !isWidened);
  change({ chosen: stays ? selection.chosen : twinsOf(best)[0] });
}

/**
 * @param {Layout} base
 * @param {number[]} sites
 * @returns {Layout}
 */
function edited(base, sites) {
  const sensors = [...new Set(sites)].sort((a, b) => a - b);
  if (!selection.scorer?.holds(sensors) || String(sensors) === String(base.sensors)) return base;
  const values = selection.scorer.values(sensors);
  return { name: "edited", title: "Your layout", series: "Yours", finder: "", marker: "other", claims: [], sensors, values, base };
}

/**
 * @param {number | null} leaving
 * @param {number | null} joining
 */
function edit(leaving, joining) {
  const { chosen, scorer } = selection;
  const sensors = [...chosen.sensors.filter((site) => site !== leaving), ...(joining === null ? [] : [joining])];
  const name = REPORT.locations[joining ?? leaving ?? 0];
  if (REPORT.fixed.includes(leaving ?? -1)) return change({ remark: `The ${REPORT.device} at ${name} ${whyItStays(leaving ?? -1)}` });
  if (REPORT.forbidden.includes(joining ?? -1)) return change({ remark: `No ${REPORT.device} is allowed at ${name}.` });
  if (REPORT.located) return change({ remark: "This page cannot locate leaks for another layout. “waterfront evaluate” can." });
  if (!scorer?.holds(sensors)) {
    return change({ remark: `To stay small, this page holds only some sites, and cannot score that layout. “waterfront evaluate” can.` });
  }
  return change({ chosen: edited(chosen.base ?? chosen, sensors), open: leaving === null ? selection.open : joining });
}

/** @param {number} site of a sensor that may not move */
const whyItStays = (site) => (REPORT.plan.existing.includes(site) ? "is owned, and stays." : "is fixed.");

function writeUrl() {
  const { chosen, pinned, count, budget } = selection;
  const query = new URLSearchParams({ layout: (chosen.base ?? chosen).name });
  if (chosen.base) for (const name of chosen.sensors.length ? sensorIds(chosen) : [""]) query.append("sensor", name);
  if (pinned) query.set("pinned", (pinned.base ?? pinned).name);
  if (pinned?.base) for (const name of pinned.sensors.length ? sensorIds(pinned) : [""]) query.append("pinned-sensor", name);
  if (HAS_SLIDER) query.set("count", String(count ?? "all"));
  if (budget < Infinity) query.set("budget", String(budget));
  history.replaceState(null, "", `#${query}`);
}

/** What it cannot make sense of is left at its default. */
function readUrl() {
  const query = new URLSearchParams(location.hash.slice(1));
  /**
   * @param {Layout} base
   * @param {string} key
   */
  const withSensors = (base, key) => (query.has(key) ? edited(base, query.getAll(key).flatMap((name) => SITE_OF.get(name) ?? [])) : base);
  const [base, pinned] = [NAMED.get(query.get("layout") ?? "") ?? FIRST, NAMED.get(query.get("pinned") ?? "")];
  const count = Number(query.get("count"));
  Object.assign(selection, {
    chosen: withSensors(base, "sensor"),
    pinned: pinned ? withSensors(pinned, "pinned-sensor") : null,
    count: !HAS_SLIDER || query.get("count") === "all" ? null : COUNTS.includes(count) && query.has("count") ? count : base.values.count,
    budget: Number(query.get("budget") ?? NaN) >= 0 ? Number(query.get("budget")) : Infinity,
    open: null,
  });
}

/** @param {Layout} layout */
function sensorIds(layout) {
  return layout.sensors.map((site) => REPORT.locations[site]);
}

/** What the chosen layout is compared with. */
function rivalOf() {
  const { chosen, pinned } = selection;
  const rival = pinned ?? chosen.base ?? NAMED.get(REPORT.rivals[chosen.name]) ?? NAMED.get("today") ?? (REPORT.suggested ? FIRST : null);
  return rival === chosen ? null : rival;
}
