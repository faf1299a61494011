// The page's state: the layout that the reader has chosen, edited or pinned, and the filters.
// Every change goes through `updateSelection`, which stores the state in the URL and redraws.

/** @type {Layout[]} All the page's layouts, with their values keyed by the measures' names. */
const LAYOUTS = REPORT.layouts.map((layout) => {
  const entries = REPORT.names.map((name, index) => [name, layout.values[index]]);
  return { ...layout, values: Object.fromEntries(entries) };
});
const LAYOUT_BY_NAME = new Map(LAYOUTS.map((layout) => [layout.name, layout]));
/** The page opens with this layout, which is the suggested one if there is any. */
const INITIAL_LAYOUT = /** @type {Layout} */ (LAYOUT_BY_NAME.get(REPORT.first));
const SITE_BY_ID = new Map(REPORT.locations.map((id, site) => [id, site]));
const COUNTS = unique(valuesOf(LAYOUTS, "count")).sort((a, b) => a - b);

/** These objectives measure performance, as opposed to the sensors or the money spent. */
const TRADED_OBJECTIVES = REPORT.objectives.filter((name) => !REPORT.spent.includes(name));
const HAS_FRONT = TRADED_OBJECTIVES.length > 1 && LAYOUTS.length > 1;
const HAS_BUDGET_BOUNDS = REPORT.envelope.some((curve) => curve.budget !== null);
const HAS_COUNT_SLIDER =
  HAS_FRONT && COUNTS.length > 1 && !REPORT.objectives.includes("cost") && !HAS_BUDGET_BOUNDS;

const DUPLICATES_BY_SENSORS = groupDuplicates();
/** This has one layout for each set of sensors, however many methods found that set. */
const DISTINCT_LAYOUTS = LAYOUTS.filter((layout) => representativeOf(layout) === layout);

const selection = {
  chosen: INITIAL_LAYOUT,
  /** @type {Layout | null} The layout that the reader has pinned for comparison. */
  pinned: null,
  /** @type {number | null} The sensor count to show, or null for all counts. */
  count: null,
  /** Layouts that cost more than this are filtered out. */
  budget: Infinity,
  /** @type {number | null} The site of the sensor whose alternatives are shown. */
  open: null,
  /** This message explains why the reader's last request could not be met. */
  remark: "",
  /** @type {Scorer | null} */
  scorer: null,
  isRedrawPending: false,
  /** `report.js` replaces this with the function that redraws the page. */
  onChange: () => {},
};

/**
 * Group the layouts that have the same sensors.
 * The first of each group represents it, so layouts that the text cites are put first.
 */
function groupDuplicates() {
  const cited = REPORT.cited.flatMap((name) => LAYOUT_BY_NAME.get(name) ?? []);
  /** @type {Map<string, Layout[]>} */
  const groups = new Map();
  for (const layout of unique([INITIAL_LAYOUT, ...cited, ...LAYOUTS])) {
    const key = String(layout.sensors);
    const group = groups.get(key) ?? [];
    group.push(layout);
    groups.set(key, group);
  }
  return groups;
}

/**
 * Return all the layouts with the same sensors as this one. An edited layout stands alone.
 * @param {Layout} layout
 */
function duplicatesOf(layout) {
  if (layout.base) return [layout];
  return DUPLICATES_BY_SENSORS.get(String(layout.sensors)) ?? [layout];
}

/**
 * Return the layout that stands for all those with the same sensors.
 * @param {Layout} layout
 */
function representativeOf(layout) {
  return duplicatesOf(layout)[0];
}

/**
 * Return the layout from which this one was edited, or the layout itself if it was not edited.
 * @param {Layout} layout
 */
const uneditedOf = (layout) => layout.base ?? layout;

/** @param {Layout} layout */
const sensorIds = (layout) => layout.sensors.map((site) => REPORT.locations[site]);

/** @param {number} site */
const isOwned = (site) => REPORT.plan.existing.includes(site);

/**
 * List the methods that found a layout, and what they proved. No method found a given layout.
 * @param {Layout} layout
 */
function creditsOf(layout) {
  const duplicates = duplicatesOf(layout);
  const isGiven = duplicates.some((duplicate) => duplicate.series === "Given");
  const methods = isGiven ? [] : duplicates.map((duplicate) => duplicate.finder).filter(Boolean);
  const claims = duplicates.flatMap((duplicate) => duplicate.claims);
  return { methods: unique(methods).join(", "), standing: unique(claims).join("; ") };
}

/** @param {Layout} layout */
function passesFilters({ values }) {
  const hasCount = selection.count === null || values.count === selection.count;
  return hasCount && (values.cost ?? 0) <= selection.budget;
}

/** Return the scorer if it can score the chosen layout, and otherwise null. */
function scorerOfChosen() {
  const { scorer, chosen } = selection;
  return scorer?.canScore(chosen.sensors) ? scorer : null;
}

/** Return the layout with which the chosen one is compared, or null if there is none. */
function comparedLayout() {
  const { chosen, pinned } = selection;
  const optimum = LAYOUT_BY_NAME.get(REPORT.optima[chosen.name]);
  const today = LAYOUT_BY_NAME.get("today");
  const suggested = REPORT.suggested ? INITIAL_LAYOUT : null;
  const compared = pinned ?? chosen.base ?? optimum ?? today ?? suggested;
  return compared === chosen ? null : compared;
}

/**
 * Change the state, and redraw the page. Any earlier remark is cleared.
 * @param {Partial<typeof selection>} changes
 */
function updateSelection(changes) {
  Object.assign(selection, { remark: "" }, changes);
  if (selection.open !== null && !selection.chosen.sensors.includes(selection.open)) {
    selection.open = null;
  }
  writeUrl();
  selection.onChange();
}

/**
 * Choose a layout by its name, and adjust the filters so that they do not hide it.
 * @param {string} name
 */
function choose(name) {
  const named = LAYOUT_BY_NAME.get(name);
  if (!named) return;
  const chosen = representativeOf(named);
  if (chosen === selection.chosen) return;
  let { budget, count } = selection;
  if ((chosen.values.cost ?? 0) > budget) budget = Infinity;
  if (count !== null) count = chosen.values.count;
  updateSelection({ chosen, budget, count });
}

/**
 * Apply a filter. If the chosen layout no longer passes, or if the budget is raised to a new
 * amount, choose the best layout that passes.
 * @param {{count?: number | null, budget?: number}} filter
 */
function filterBy(filter) {
  const isBudgetRaised = (filter.budget ?? 0) > selection.budget && filter.budget !== Infinity;
  Object.assign(selection, filter);
  const passing = LAYOUTS.filter(passesFilters);
  passing.sort((a, b) => bestFirst(REPORT.primary, a, b) || tieBreakRank(a) - tieBreakRank(b));
  let { chosen } = selection;
  if (passing.length && (isBudgetRaised || !passesFilters(chosen))) {
    chosen = representativeOf(passing[0]);
  }
  updateSelection({ chosen });
}

/**
 * Rank equally good layouts: first the initial layout, and then those on the benefit curve.
 * @param {Layout} layout
 */
function tieBreakRank(layout) {
  if (layout === INITIAL_LAYOUT) return 0;
  if (REPORT.benefit?.steps.includes(layout.name)) return 1;
  return 2;
}

/**
 * Return a scored layout with these sites, or `base` if it has the same or they cannot be scored.
 * @param {Layout} base
 * @param {number[]} sites
 * @returns {Layout}
 */
function editedLayout(base, sites) {
  const sensors = unique(sites).sort((a, b) => a - b);
  if (!selection.scorer?.canScore(sensors) || String(sensors) === String(base.sensors)) return base;
  const values = selection.scorer.values(sensors);
  return {
    name: "edited",
    title: "Your layout",
    series: "Yours",
    finder: "",
    marker: "other",
    claims: [],
    sensors,
    values,
    base,
  };
}

/**
 * Remove, add or move a sensor of the chosen layout, or show why that is not possible.
 * @param {number | null} leaving The site that loses its sensor, if any.
 * @param {number | null} joining The site that gets a sensor, if any.
 */
function edit(leaving, joining) {
  const { chosen } = selection;
  const sensors = chosen.sensors.filter((site) => site !== leaving);
  if (joining !== null) sensors.push(joining);
  const remark = whyEditIsRefused(leaving, joining, sensors);
  if (remark) {
    updateSelection({ remark });
    return;
  }
  // After a move, the list of alternatives follows the sensor to its new site.
  const open = leaving === null ? selection.open : joining;
  updateSelection({ chosen: editedLayout(uneditedOf(chosen), sensors), open });
}

/**
 * Return the reason why an edit cannot be made, or "" if it can.
 * @param {number | null} leaving
 * @param {number | null} joining
 * @param {number[]} sensors The layout after the edit.
 */
function whyEditIsRefused(leaving, joining, sensors) {
  if (leaving !== null && REPORT.fixed.includes(leaving)) {
    return `The ${REPORT.device} at ${REPORT.locations[leaving]} ${whyItStays(leaving)}`;
  }
  if (joining !== null && REPORT.forbidden.includes(joining)) {
    return `No ${REPORT.device} is allowed at ${REPORT.locations[joining]}.`;
  }
  if (REPORT.located) {
    return "This page cannot locate leaks for another layout. “waterfront evaluate” can.";
  }
  if (!selection.scorer?.canScore(sensors)) {
    return (
      "To stay small, this page holds only some sites, and cannot score that layout. " +
      "“waterfront evaluate” can."
    );
  }
  return "";
}

/**
 * Return the end of a sentence that explains why the sensor at a fixed site cannot move.
 * @param {number} site
 */
const whyItStays = (site) => (isOwned(site) ? "is owned, and stays." : "is fixed.");

/** Store the state in the URL's fragment, so that a link or a reload shows the same view. */
function writeUrl() {
  const { chosen, pinned, count, budget } = selection;
  const query = new URLSearchParams();
  addLayoutToQuery(query, chosen, "layout", "sensor");
  if (pinned) addLayoutToQuery(query, pinned, "pinned", "pinned-sensor");
  if (HAS_COUNT_SLIDER) query.set("count", String(count ?? "all"));
  if (budget < Infinity) query.set("budget", String(budget));
  history.replaceState(null, "", `#${query}`);
}

/**
 * Add a layout's name to a query. For an edited layout, add its base's name and its own sensors.
 * @param {URLSearchParams} query
 * @param {Layout} layout
 * @param {string} nameKey
 * @param {string} sensorKey
 */
function addLayoutToQuery(query, layout, nameKey, sensorKey) {
  query.set(nameKey, uneditedOf(layout).name);
  if (!layout.base) return;
  for (const id of sensorIds(layout)) query.append(sensorKey, id);
  // An empty ID shows that the layout was edited, although no sensor is left.
  if (!layout.sensors.length) query.append(sensorKey, "");
}

/** Restore the state from the URL's fragment. Anything that is not valid gets its default. */
function readUrl() {
  const query = new URLSearchParams(location.hash.slice(1));
  const base = LAYOUT_BY_NAME.get(query.get("layout") ?? "") ?? INITIAL_LAYOUT;
  const pinned = LAYOUT_BY_NAME.get(query.get("pinned") ?? "");
  const budget = Number(query.get("budget") ?? NaN);
  selection.chosen = withSensorsFromQuery(query, base, "sensor");
  selection.pinned = pinned ? withSensorsFromQuery(query, pinned, "pinned-sensor") : null;
  selection.count = countFromQuery(query, base);
  selection.budget = budget >= 0 ? budget : Infinity;
  selection.open = null;
}

/**
 * Return the edit of `base` that a query describes, or `base` itself if it describes none.
 * @param {URLSearchParams} query
 * @param {Layout} base
 * @param {string} sensorKey
 */
function withSensorsFromQuery(query, base, sensorKey) {
  if (!query.has(sensorKey)) return base;
  const sites = query.getAll(sensorKey).flatMap((id) => SITE_BY_ID.get(id) ?? []);
  return editedLayout(base, sites);
}

/**
 * Return the sensor count that a query filters by, which by default is that of the layout shown.
 * @param {URLSearchParams} query
 * @param {Layout} layout
 */
function countFromQuery(query, layout) {
  const text = query.get("count");
  if (!HAS_COUNT_SLIDER || text === "all") return null;
  if (text !== null && COUNTS.includes(Number(text))) return Number(text);
  return layout.values.count;
}
