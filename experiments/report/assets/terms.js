// The report's data, and objectives in everyday units, as `terms.py` writes them.

/** @type {Report} */
const REPORT = DATA;

/** @type {Record<string, [string, number][]>} */
const LARGER_UNITS = { mg: [["kg", 1e6], ["g", 1e3]], L: [["m³", 1e3]], m: [["km", 1e3]] };

const TICK_MINUTES = [2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 2880];
const TICK_DECADES = Array.from({ length: 36 }, (_, at) => [1, 2, 5][at % 3] * 10 ** Math.floor(at / 3));

/** @param {string} name */
const signOf = (name) => (REPORT.measures[name].maximise ? -1 : 1);

/** @param {string} name */
const labelOf = (name) => REPORT.measures[name].label.replace(/^./, (first) => first.toLowerCase());

/** @param {string} name */
const defined = (name) => `${REPORT.measures[name].label}: ${REPORT.measures[name].meaning.replace(/^./, (first) => first.toLowerCase())}`;

/**
 * @param {number} count
 * @param {string} noun
 */
const counted = (count, noun) => `${figure(count)} ${noun}${count === 1 ? "" : "s"}`;

const MONEY_DECIMALS = 4;

/**
 * Writes an amount with its decimals, however large it is, so that amounts add up to their total.
 * @param {number} value
 */
function money(value) {
  if (value && Math.abs(value) < 10 ** -MONEY_DECIMALS) return figure(value);
  const text = inDigits(value, { minimumFractionDigits: 2, maximumFractionDigits: MONEY_DECIMALS });
  return text.replace(/\.00$/, "");
}

/** @param {number} minutes */
function duration(minutes) {
  if (minutes < 9.95) return `${inDigits(minutes, { maximumSignificantDigits: 2 })} min`;
  const [hours, rest] = [Math.floor(Math.round(minutes) / 60), Math.round(minutes) % 60];
  return [hours && `${figure(hours)} h`, rest && `${rest} min`].filter(Boolean).join(" ");
}

/** @param {number} share */
const roughShare = (share) => percent(share >= 0.001 && share <= 0.999 ? Math.round(1000 * share) / 1000 : share);

/**
 * @param {string} name
 * @param {number | undefined} value
 */
function spoken(name, value) {
  const { unit } = REPORT.measures[name];
  /** @param {number} number */
  const rough = (number) => inDigits(number, Math.abs(number) >= 99.95 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });
  if (value === undefined) return "not scored here";
  if (unit === "share") return roughShare(value);
  if (unit === "min") return duration(value);
  if (!Object.hasOwn(LARGER_UNITS, unit)) return unit === "currency of the costs" ? money(value) : rough(value);
  const [larger, size] = LARGER_UNITS[unit].find(([, least]) => value >= least) ?? [unit, 1];
  return `${rough(value / size)} ${larger}`;
}

/** @param {string} name */
const isOverDetected = (name) => name === "time" || name.includes(":detected");

/**
 * @param {string} name
 * @param {Values} values of a layout
 */
const valueSpoken = (name, values) => (isOverDetected(name) && !values.likelihood ? "no alarm" : spoken(name, values[name]));

/**
 * A cell that says how one value differs from another, and whether for the better.
 * @param {string} name
 * @param {number | undefined} value
 * @param {number | undefined} from
 */
function changeCell(name, value, from) {
  if (value === undefined || from === undefined) return element("td", "");
  const change = Math.abs(value - from) <= 1e-9 * Math.abs(from) ? 0 : value - from;
  const size = spoken(name, Math.abs(change)).replace("%", " pt");
  const className = !change || name === "count" ? "" : signOf(name) * change < 0 ? "better" : "worse";
  const cell = element("td", change ? `${change < 0 ? "−" : "+"}${size}` : "same", { className });
  Object.assign(cell.dataset, { measure: name, value });
  return cell;
}

/**
 * Its ticks are in everyday units too.
 * @param {string} name
 * @param {number[]} values that the axis must hold
 */
function measureAxis(name, values) {
  const { unit, title, label } = REPORT.measures[name];
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const margin = 0.05 * (most - least) || 0.05 * most || 1;
  /** @param {string} text */
  const inTwoLines = (text) => ({ text: plain(text).replace(/^(.{18,}?) (?=.{6})/, "$1<br>") });
  const axis = { title: inTwoLines(title), range: [least - margin, most + margin], tickformat: unit === "share" ? ".1~%" : ",~r" };
  const steps = unit === "min" && most > 180 ? TICK_MINUTES : Object.hasOwn(LARGER_UNITS, unit) && most > 1000 ? TICK_DECADES : [];
  const step = steps.find((it) => (most - least) / it <= 6);
  if (step && most - least > Math.max(step, 0.02 * most)) {
    const tickvals = Array.from({ length: 9 }, (_, at) => step * (Math.floor(Math.max(least, 0) / step) + at));
    const ticktext = tickvals.map((it) => (it ? spoken(name, it) : "0"));
    return { ...axis, title: inTwoLines(label), tickvals, ticktext };
  }
  return most - least <= 12 && unit !== "share" && values.every(Number.isInteger) ? { ...axis, dtick: 1 } : axis;
}

/** @param {Layout} layout */
function hoverText({ title, series, values, claims }) {
  const lines = REPORT.columns.map((name) => `${REPORT.measures[name].label}: ${spoken(name, values[name])}`);
  return [`${title} (${series})`, ...lines, ...claims].filter(Boolean).map(plain).join("<br>");
}
