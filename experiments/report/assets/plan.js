// The chosen layout as a list of sensors to keep, install and remove, for printing and downloading.

// These heights are in pixels. The map, the plan's rows and any warnings share the first page.
const PRINTED_ROOM = 610;
const PRINTED_ROW_HEIGHT = 17;
const PRINTED_WARNING_HEIGHT = 45;
const PRINTED_MAP_HEIGHT = { least: 260, most: 480 };

const PRINTED_ORDER_OF_ACTIONS = ["install", "remove", "keep"];

/**
 * Return the tasks that turn today's sensors into a layout, as `Planner.tasks` does in Python.
 * @param {Layout} layout
 */
function tasksOf({ sensors }) {
  const { existing, gone } = REPORT.plan;
  const staying = sensors.map((site) =>
    taskAt(REPORT.locations[site], isOwned(site) ? "keep" : "install"),
  );
  const unusedSites = existing.filter((site) => !sensors.includes(site));
  const removedIds = [...unusedSites.map((site) => REPORT.locations[site]), ...gone];
  return [...staying, ...removedIds.map((id) => taskAt(id, "remove"))];
}

/**
 * @param {string} id The ID of a location, which may no longer be in the model.
 * @param {Task["action"]} action
 * @returns {Task}
 */
function taskAt(id, action) {
  const { installCosts, removalCost, remarks } = REPORT.plan;
  const site = SITE_BY_ID.get(id) ?? -1;
  let cost = null;
  if (installCosts) cost = { keep: 0, install: installCosts[site], remove: removalCost }[action];
  let detects = null;
  if (selection.scorer?.canScore([site])) {
    detects = Number(selection.scorer.shareDetectedAt(site).toFixed(4));
  }
  const cells = remarks.map(([, cellById]) => (Object.hasOwn(cellById, id) ? cellById[id] : ""));
  return { sensor: id, site, action, cost, detects, remarks: cells };
}

/** Return the headings of the user's own columns in the sheet of sites. */
const remarkHeadings = () => REPORT.plan.remarks.map(([heading]) => heading);

/**
 * Join a site's cells from the user's own columns into one line.
 * @param {number} site
 */
function remarksOn(site) {
  const id = REPORT.locations[site];
  const filledColumns = REPORT.plan.remarks.filter(([, cellById]) => Object.hasOwn(cellById, id));
  return filledColumns.map(([, cellById]) => cellById[id]).join(" · ");
}

/** @param {Task[]} tasks */
const totalCostOf = (tasks) => tasks.reduce((sum, task) => sum + (task.cost ?? 0), 0);

/**
 * Describe a layout's size and cost, as in "4 new sensors, costing 48,000, beside the 3 owned".
 * @param {Layout} layout
 */
function sizeOf(layout) {
  const tasks = tasksOf(layout);
  /** @param {Task["action"]} action */
  const countOf = (action) => tasks.filter((task) => task.action === action).length;
  const kept = countOf("keep");
  const added = countOf("install");
  const removed = countOf("remove");
  const total = counted(kept + added, REPORT.device);
  let costing = "";
  if (REPORT.plan.installCosts && (added || removed)) {
    costing = `, costing ${money(totalCostOf(tasks))}`;
  }

  if (removed) return `${total}; keep ${kept}, remove ${removed} and install ${added}${costing}`;
  if (!kept) return total + costing;
  if (!added) return `${total}, all owned`;
  let bought = counted(added, `new ${REPORT.device}`);
  if (costing) bought += `${costing},`;
  return `${bought} beside the ${figure(kept)} owned`;
}

/** Fill the table of tasks, which appears only on the first printed page. */
function drawPlan() {
  /** @param {Task} task */
  const rank = (task) => PRINTED_ORDER_OF_ACTIONS.indexOf(task.action);
  const tasks = tasksOf(selection.chosen).sort((a, b) => rank(a) - rank(b));
  const formatCost = costFormatFor(tasks);
  const headings = ["Site", "Action", ...remarkHeadings()];

  const rows = tasks.map(({ sensor, action, remarks, detects, cost }) => {
    const texts = [sensor, action === "keep" ? "keep (owned)" : action, ...remarks];
    const share = detects === null ? "" : roughShare(detects);
    return planRow("td", texts, share, formatCost(cost ?? 0));
  });
  if (REPORT.plan.installCosts) {
    const blanks = headings.slice(1).fill("");
    rows.push(planRow("th", ["Total", ...blanks], "", formatCost(totalCostOf(tasks))));
  }
  const header = planRow("th", headings, "Detects", "Cost");
  byId("plan").replaceChildren(element("thead", header), element("tbody", rows));
  fitPrintedMap(tasks.length);
  dateThePlan();
}

/**
 * Return a function that formats every cost with the same decimals, so that a column lines up.
 * @param {Task[]} tasks
 * @returns {(cost: number) => string}
 */
function costFormatFor(tasks) {
  const decimalCounts = tasks.map((task) => money(task.cost ?? 0).split(".")[1]?.length ?? 0);
  const decimals = Math.max(0, ...decimalCounts);
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return (cost) => formatNumber(cost, digits);
}

/**
 * Return a row of the plan. The cost is left out if the problem has no costs.
 * @param {"th" | "td"} tag
 * @param {string[]} texts
 * @param {string} share
 * @param {string} cost
 */
function planRow(tag, texts, share, cost) {
  const row = element(
    "tr",
    texts.map((text) => element(tag, text)),
  );
  row.append(element(tag, share, { className: "number" }));
  if (REPORT.plan.installCosts) row.append(element(tag, cost, { className: "number" }));
  return row;
}

/**
 * Give the printed map the room that the plan leaves. A plan that leaves too little goes last.
 * @param {number} rowCount
 */
function fitPrintedMap(rowCount) {
  const warnings = document.querySelectorAll("#chosen .notices:not([hidden], .on-screen)").length;
  const room = PRINTED_ROOM - PRINTED_ROW_HEIGHT * rowCount - PRINTED_WARNING_HEIGHT * warnings;
  const { least, most } = PRINTED_MAP_HEIGHT;
  byId("workbench").style.setProperty("--printed-map", `${clamped(room, least, most)}px`);
  byId("workbench").classList.toggle("long", room < least);
}

function dateThePlan() {
  const today = new Date().toLocaleDateString("en-GB", { dateStyle: "long" });
  byId("printed-on").textContent = `Printed on ${today}.`;
}
