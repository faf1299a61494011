"use strict";
// Helpers for every page: its data, safe text, number formats, and downloads.
// `page.py` joins a page's scripts into one, so they all share a single scope.

/** @type {any} The data that Python embedded in the page. Each page gives it a type of its own. */
const DATA = JSON.parse(document.getElementById("data")?.textContent ?? "null");
const COLOURS = {
  ink: "#1b2733",
  blue: "#0072B2",
  orange: "#E69F00",
  red: "#D55E00",
  green: "#009E73",
  grey: "#b4bec9",
};
const PALETTE = [
  "#0072B2",
  "#D55E00",
  "#009E73",
  "#CC79A7",
  "#E69F00",
  "#56B4E9",
  "#000000",
  "#8a7d3b",
  "#7a8794",
];

/** @param {string} id */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {string} id */
const inputById = (id) => /** @type {HTMLInputElement} */ (byId(id));

/** @param {string} id */
const selectById = (id) => /** @type {HTMLSelectElement} */ (byId(id));

/**
 * Escape users' text for plotly, which interprets some HTML in its labels.
 * @param {unknown} text
 */
function escapeForPlot(text) {
  return String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

/**
 * Create an HTML element. Strings in the content become text, and are never parsed as HTML.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string | Node | (string | Node)[]} content
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 */
function element(tag, content, properties = {}) {
  const created = Object.assign(document.createElement(tag), properties);
  created.append(...[content].flat());
  return created;
}

/**
 * Return the items without repeats, in their original order.
 * @template Item
 * @param {Iterable<Item>} items
 */
const unique = (items) => [...new Set(items)];

/**
 * Return the nearest number to `value` in a range. If the range is empty, `least` wins.
 * @param {number} value
 * @param {number} least
 * @param {number} most
 */
const clamped = (value, least, most) => Math.max(Math.min(value, most), least);

/** @type {Map<string, Intl.NumberFormat>} */
const numberFormats = new Map();
// This many digits distinguish an exact tie from the nearest double on either side of it.
const EXACT_DIGITS = 25;

/**
 * Format a number, rounding as Python does: from its exact binary value, with ties to even.
 * Formats are cached, whereas `toLocaleString` would build one for each of thousands of numbers.
 * @param {number} value
 * @param {Intl.NumberFormatOptions} digits
 */
function formatNumber(value, digits) {
  const key = JSON.stringify(digits);
  let format = numberFormats.get(key);
  if (!format) {
    format = new Intl.NumberFormat("en", { ...digits, roundingMode: "halfEven" });
    numberFormats.set(key, format);
  }
  return format.format(/** @type {`${number}`} */ (value.toPrecision(EXACT_DIGITS)));
}

/**
 * Format a number with as many decimals as suit its size.
 * @param {number} value
 */
function figure(value) {
  const size = Math.abs(value);
  if (Number.isInteger(value) || size >= 10000) {
    return formatNumber(value, { maximumFractionDigits: 0 });
  }
  if (size >= 10) {
    return formatNumber(value, { minimumFractionDigits: 2, maximumFractionDigits: 2 });
  }
  return formatNumber(value, { maximumSignificantDigits: 4 });
}

/**
 * Format a share as a percentage, which reads 0% or 100% only if it is exactly that.
 * @param {number} share
 */
function percent(share) {
  if (share > 0.9999 && share < 1 - 1e-12) return "99.99%";
  const isTiny = share !== 0 && Math.abs(share) < 0.001;
  const digits = isTiny ? { maximumSignificantDigits: 2 } : { maximumFractionDigits: 2 };
  return `${formatNumber(100 * share, digits)}%`;
}

/**
 * Make the browser download some text as a file.
 * @param {string} fileName
 * @param {string} text
 * @param {string} mediaType
 */
function save(fileName, text, mediaType) {
  const href = URL.createObjectURL(new Blob([text], { type: mediaType }));
  element("a", "", { href, download: fileName }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

/**
 * Download rows as a CSV file, in the same form as the command line writes.
 * @param {string} fileName
 * @param {Cell[][]} rows
 */
function saveCsv(fileName, rows) {
  let text = rows.map((row) => `${row.map(csvCell).join(",")}\n`).join("");
  // A byte order mark tells a spreadsheet that text beyond ASCII is in UTF-8.
  if (/[^ -~\s]/.test(text)) text = `\ufeff${text}`;
  save(fileName, text, "text/csv");
}

/**
 * Format one CSV cell. Text that a spreadsheet would run as a formula gets a leading apostrophe.
 * @param {Cell} value
 */
function csvCell(value) {
  let text = String(value ?? "");
  if (typeof value === "string" && /^[=+\-@\t\r']/.test(value)) text = `'${text}`;
  if (/[",\n\r]/.test(text)) text = `"${text.replaceAll('"', '""')}"`;
  return text;
}
