// The chosen layout as a list of work: what to keep, install and remove. It is printed, and it is downloaded.

const PRINTED_ROW_HEIGHT = 17; // pixels
const PRINTED_WARNING_HEIGHT = 45; // pixels
const PRINTED_ROOM = 610; // pixels of the first page, for the map and the rows together
const PRINTED_MAP_HEIGHTS = [260, 480];

/**
 * As `Planner.tasks` gives them.
 * @param {Layout} layout
 * @returns {Task[]}
 */
function tasksOf({ sensors }) {
  const { existing, gone, installCosts, removalCost, remarks } = REPORT.plan;
  /** @type {(sensor: string, action: Task["action"]) => Task} */
  const task = (sensor, action) => {
    const site = SITE_OF.get(sensor) ?? -1;
    const cost = installCosts && { keep: 0, install: installCosts[site], remove: removalCost }[action];
    const share = selection.scorer?.holds([site]) ? selection.scorer.detects(site) : null;
    return { sensor, site, action, cost, detects: share && Number(share.toFixed(4)), remarks: remarksAt(sensor) };
  };
  /** @param {string} sensor */
  const remarksAt = (sensor) => remarks.map(([, cells]) => (Object.hasOwn(cells, sensor) ? cells[sensor] : ""));
  const leaving = [...existing.filter((site) => !sensors.includes(site)).map((site) => REPORT.locations[site]), ...gone];
  return [...sensors.map((site) => task(REPORT.locations[site], existing.includes(site) ? "keep" : "install")), ...leaving.map((name) => task(name, "remove"))];
}

/**
 * What the sheet of sites says of one, in a line.
 * @param {number} site
 */
function remarksOn(site) {
  const name = REPORT.locations[site];
  return REPORT.plan.remarks.flatMap(([, cells]) => (Object.hasOwn(cells, name) ? cells[name] : [])).join(" · ");
}

/**
 * Such as "4 new sensors, costing 48,000, beside the 3 owned".
 * @param {Layout} layout
 */
function sizeOf(layout) {
  const tasks = tasksOf(layout);
  const [kept, added, removed] = ["keep", "install", "remove"].map((action) => tasks.filter((it) => it.action === action).length);
  const cost = REPORT.plan.installCosts && added + removed ? `, costing ${money(totalOf(tasks))}` : "";
  if (removed) return `${counted(kept + added, REPORT.device)}; keep ${kept}, remove ${removed} and install ${added}${cost}`;
  if (!kept || !added) return counted(kept + added, REPORT.device) + (kept ? ", all owned" : cost);
  return `${counted(added, `new ${REPORT.device}`)}${cost && `${cost},`} beside the ${figure(kept)} owned`;
}

/** @param {Task[]} tasks */
const totalOf = (tasks) => tasks.reduce((sum, task) => sum + (task.cost ?? 0), 0);

/** The part of the first printed page that the screen does not show. */
function drawPlan() {
  const order = ["install", "remove", "keep"];
  const tasks = tasksOf(selection.chosen).sort((a, b) => order.indexOf(a.action) - order.indexOf(b.action));
  const { installCosts, remarks } = REPORT.plan;
  /** @type {(tag: "th" | "td", texts: string[], share: string, cost: string) => HTMLElement} */
  const row = (tag, texts, share, cost) =>
    element("tr", [...texts.map((it) => element(tag, it)), ...[share, ...(installCosts ? [cost] : [])].map((it) => element(tag, it, { className: "number" }))]);
  const decimals = Math.max(0, ...tasks.map((task) => money(task.cost ?? 0).split(".")[1]?.length ?? 0));
  /** @param {number} cost */
  const inColumn = (cost) => inDigits(cost, { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
  const headings = ["Site", "Action", ...remarks.map(([title]) => title)];
  const rows = tasks.map((it) => {
    const action = it.action === "keep" ? "keep (owned)" : it.action;
    return row("td", [it.sensor, action, ...it.remarks], it.detects === null ? "" : roughShare(it.detects), inColumn(it.cost ?? 0));
  });
  const total = installCosts ? [row("th", headings.map((_, at) => (at ? "" : "Total")), "", inColumn(totalOf(tasks)))] : [];
  byId("plan").replaceChildren(element("thead", row("th", headings, "Detects", "Cost")), element("tbody", [...rows, ...total]));
  const [least, most] = PRINTED_MAP_HEIGHTS;
  const warnings = document.querySelectorAll("#chosen .notices:not([hidden], .on-screen)").length;
  const room = PRINTED_ROOM - PRINTED_ROW_HEIGHT * tasks.length - PRINTED_WARNING_HEIGHT * warnings;
  byId("workbench").style.setProperty("--printed-map", `${clamped(room, least, most)}px`);
  byId("workbench").classList.toggle("long", room < least);
  dateThePlan();
}

function dateThePlan() {
  byId("printed-on").textContent = `Printed on ${new Date().toLocaleDateString("en-GB", { dateStyle: "long" })}.`;
}
