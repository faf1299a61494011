// Ties the report together: whatever changes the selection, everything is drawn again from it.

const BREATH_MILLISECONDS = 20; // in which the browser paints

/**
 * Gives the function that brings the page up to date. What is on the screen is drawn first, and nothing needlessly.
 * @param {NetworkMap | null} map
 */
function drawer(map) {
  const filters = () => [selection.count, selection.budget];
  const views = () => ["view", "axis-x", "axis-y", "axis-z"].map((id) => selectById(id).value);
  const drawWorkbench = () => {
    const { chosen, open } = selection;
    const canMove = open !== null && !REPORT.fixed.includes(open);
    const alternatives = (canMove && scorerOfChosen()?.alternatives(chosen, open)) || [];
    drawPanel(alternatives);
    map?.mark(alternatives);
  };
  /** @type {{id: string, draw: () => unknown, needs: () => unknown[], drawn?: unknown[]}[]} */
  const parts = [
    { id: "workbench", draw: () => map?.colour(), needs: () => [selectById("shading").value] },
    { id: "workbench", draw: drawWorkbench, needs: () => [{}] },
    { id: "front-card", draw: drawFront, needs: () => [...filters(), ...views()] },
    { id: "benefit-card", draw: drawBenefit, needs: () => [] },
    { id: "spread-card", draw: drawSpread, needs: () => [] },
    { id: "frequency-card", draw: drawRecurrence, needs: () => [] },
    { id: "listing-card", draw: drawListing, needs: filters },
  ];
  let latest = 0;
  return async () => {
    const [turn, seen] = [++latest, parts.filter((part) => isOnScreen(byId(part.id)))];
    for (const part of [...seen, ...parts.filter((it) => !seen.includes(it))]) {
      const needs = () => [selection.chosen, selection.pinned, ...part.needs()];
      if (needs().every((it, at) => it === part.drawn?.[at])) continue;
      if (!seen.includes(part)) await new Promise((resolve) => setTimeout(resolve, BREATH_MILLISECONDS));
      if (turn !== latest) return;
      part.drawn = needs();
      await part.draw();
    }
    if (turn === latest && !selection.isDue) document.body.dataset.shown = selection.chosen.name;
  };
}

/** @param {HTMLElement} part */
function isOnScreen(part) {
  const { top, bottom } = part.getBoundingClientRect();
  return bottom > 0 && top < innerHeight;
}

function setUpPanel() {
  const picker = selectById("picker"); // where no plot offers the layouts
  picker.hidden = DISTINCT.length < 2 || HAS_FRONT || REPORT.benefit !== null;
  if (!picker.hidden) picker.append(...DISTINCT.map(({ name, title }) => element("option", title, { value: name })));
  picker.onchange = () => choose(picker.value);
  byId("download-csv").onclick = downloadCsv;
  byId("download-geojson").onclick = downloadGeoJson;
  byId("download-geojson").hidden = !REPORT.points.some(Boolean);
  byId("download-geojson").title = `Download these sensors, in ${REPORT.degrees ? "longitude and latitude" : "the model’s own coordinates"}`;
  addEventListener("beforeprint", dateThePlan);
  byId("pin").onclick = () => change({ pinned: selection.pinned ? null : selection.chosen });
  for (const link of document.querySelectorAll('.verdict a[href^="#layout="]')) {
    link.addEventListener("click", (event) => {
      event.preventDefault(); // Following the link would also drop the pinned layout.
      choose(link.getAttribute("href")?.split("=")[1] ?? "");
    });
  }
  document.querySelector(".flag")?.addEventListener("click", (event) => {
    event.preventDefault(); // the URL's fragment is taken
    byId("notices").scrollIntoView({ behavior: "smooth", block: "center" });
  });
}

async function startReport() {
  if (!REPORT.suggested && !LAYOUTS.some((layout) => layout.series === "Given")) { // nothing is detected
    for (const part of document.querySelectorAll("main section:not(#verdict, #assumptions, .notices)")) part.toggleAttribute("hidden", true);
    document.body.dataset.shown = "nothing";
    return;
  }
  byId("map-card").hidden = !REPORT.map;
  setUpFront();
  setUpPanel();
  selection.scorer = REPORT.scoring && (await Scorer.of(REPORT.scoring));
  const show = drawer(REPORT.map && new NetworkMap(REPORT.map));
  // Redrawing a 3-D plot from inside its own click event sets that event off again, and a slider fires in bursts.
  selection.onChange = () => {
    if (selection.isDue) return;
    selection.isDue = true;
    delete document.body.dataset.shown;
    setTimeout(() => {
      selection.isDue = false;
      show();
    });
  };
  readUrl();
  addEventListener("hashchange", () => {
    readUrl();
    selection.onChange();
  });
  byId("spread-card").hidden = !REPORT.scoring?.impact;
  await setUpReplay(REPORT);
  await show();
  for (const id of ["front", "benefit"]) /** @type {Plot} */ (byId(id)).on?.("plotly_click", (event) => choose(event.points[0].customdata));
}

startReport();
