// The table of layouts: sortable, and opened at the chosen one.

const LISTING_PAGE = 40; // rows on either side of the chosen one

const listing = { reach: LISTING_PAGE, key: REPORT.primary, sense: signOf(REPORT.primary) };

function drawListing() {
  byId("listing-card").hidden = DISTINCT.length < 2;
  const { chosen, pinned } = selection;
  const sorted = DISTINCT.filter(passes).sort((a, b) => listing.sense * (a.values[listing.key] - b.values[listing.key]));
  const place = Math.max(sorted.indexOf(twinsOf(chosen.base ?? chosen)[0]), 0);
  const shown = sorted.slice(Math.max(place - listing.reach, 0), place + listing.reach);
  const rows = shown.map((layout) => {
    const values = REPORT.columns.map((it) => spoken(it, layout.values[it]));
    const [{ methods, standing }, twins] = [creditsOf(layout), twinsOf(layout)];
    const sites = layout.sensors.map((site) => REPORT.locations[site] + (REPORT.plan.existing.includes(site) ? " (owned)" : ""));
    const row = element("tr", [listedName(layout), ...values, methods || originOf(layout), standing, sites.join(", ")].map((cell) => element("td", cell)), {
      className: twins.includes(chosen) ? "chosen" : pinned && twins.includes(pinned) ? "pinned" : "",
      tabIndex: 0,
      onclick: () => choose(layout.name),
      onkeydown: (event) => void (event.key === "Enter" && choose(layout.name)),
    });
    row.dataset.layout = layout.name;
    return row;
  });
  const head = [element("th", "Layout"), ...REPORT.columns.map(sortingHead), ...["Found by", "What is proven", "Locations"].map((it) => element("th", it))];
  const [table, hadFocus] = [byId("listing"), byId("listing").contains(document.activeElement)];
  table.replaceChildren(element("thead", element("tr", head)), element("tbody", rows));
  const [row, frame] = [rows[shown.indexOf(sorted[place])], /** @type {HTMLElement} */ (table.parentElement)];
  if (row) frame.scrollTop = row.offsetTop - frame.clientHeight / 2;
  if (hadFocus) row?.focus({ preventScroll: true });
  byId("more").hidden = shown.length === sorted.length;
  byId("more").onclick = () => {
    listing.reach *= 4;
    drawListing();
  };
}

/**
 * Gives a layout's number, followed by the other numbers that the same sensors have in front.csv.
 * @param {Layout} layout
 */
function listedName(layout) {
  const others = twinsOf(layout).slice(1).map((twin) => twin.name).filter((name) => /^\d+$/.test(name));
  const notes = [layout.name === REPORT.suggested ? "suggested" : "", others.length ? `also ${others.join(", ")}` : ""].filter(Boolean);
  return layout.title.replace(/^Layout /, "") + (notes.length ? ` (${notes.join("; ")})` : "");
}

/**
 * Says where a layout that no method found came from.
 * @param {Layout} layout
 */
const originOf = (layout) => (layout.sensors.every((site) => REPORT.plan.existing.includes(site)) ? "Already owned" : layout.series);

/** @param {string} key */
function sortingHead(key) {
  const { label, meaning } = REPORT.measures[key];
  const onclick = () => {
    Object.assign(listing, { key, sense: key === listing.key ? -listing.sense : signOf(key) });
    drawListing();
  };
  return element("th", label + (key !== listing.key ? "" : listing.sense > 0 ? " ▲" : " ▼"), { title: meaning, onclick });
}
