// The table of layouts: sortable, and shown a page at a time.

const PAGE = 100;
const listing = { rows: PAGE, key: DATA.headline, sense: DATA.measures[DATA.headline].maximise ? -1 : 1 };

function drawListing(state, layouts, choose) {
  const redraw = () => drawListing(state, layouts, choose);
  const sortBy = (key) => () => {
    Object.assign(listing, { key, sense: key === listing.key ? -listing.sense : 1 });
    redraw();
  };
  const arrow = (name) => (name !== listing.key ? "" : listing.sense > 0 ? " ▲" : " ▼");
  const head = [
    element("th", "Layout"),
    element("th", "Method"),
    ...DATA.columns.map((name) => element("th", DATA.measures[name].title + arrow(name), { onclick: sortBy(name) })),
    element("th", "Gap"),
    element("th", "Locations"),
  ];
  const sorted = [...layouts].sort((a, b) => listing.sense * (a.values[listing.key] - b.values[listing.key]));
  const rows = sorted.slice(0, listing.rows).map((layout) => {
    const gap = layout.proven ? "proven" : layout.gap === null ? "" : `at most ${percent(layout.gap)}`;
    const values = DATA.columns.map((name) => amount(name, layout.values[name]));
    const cells = [layout.name, layout.series, ...values, gap, sensorIds(layout).join(", ")];
    return element("tr", cells.map((cell) => element("td", cell)), {
      className: layout === state.chosen ? "chosen" : layout === state.pinned ? "pinned" : "",
      tabIndex: 0,
      onclick: () => choose(layout.name),
      onkeydown: (event) => event.key === "Enter" && choose(layout.name),
    });
  });
  byId("listing").replaceChildren(element("thead", element("tr", head)), element("tbody", rows));
  byId("more").hidden = sorted.length <= listing.rows;
  byId("more").onclick = () => {
    listing.rows += 5 * PAGE;
    redraw();
  };
}
