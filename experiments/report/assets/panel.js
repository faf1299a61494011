// Beside the map: the chosen layout's figures, its sensors, and where else each could go.

/** @param {Alternative[]} alternatives */
function drawPanel(alternatives) {
  const { chosen, pinned, remark } = selection;
  const [isSuggested, { methods, standing }] = [chosen.name === REPORT.suggested, creditsOf(chosen)];
  const origin = chosen.base ? `Edited from ${inSentence(chosen.base)}` : methods && `Found by: ${methods}`;
  const isUsersOwn = Boolean(chosen.base) || chosen.series === "Given";
  const breaks = (isUsersOwn && scorerOfChosen()?.breaks(chosen.sensors, chosen.values)) || [];
  const home = chosen.base ?? FIRST;
  byId("chosen-title").textContent = `${chosen.title}${isSuggested ? " (suggested)" : ""}: ${sizeOf(chosen)}`;
  byId("chosen-standing").textContent = asSentence([origin, standing].filter(Boolean).join("; "));
  byId("sensors-title").textContent = `Its ${REPORT.device}s`;
  document.body.classList.toggle("elsewhere", chosen !== FIRST);
  Object.assign(byId("broken-limits"), { textContent: `This breaks ${breaks.join(" and ")}.`, hidden: !breaks.length });
  Object.assign(byId("remark"), { textContent: remark, hidden: !remark });
  Object.assign(byId("back"), { hidden: chosen === home, onclick: () => choose(home.name) });
  byId("back").textContent = chosen.base ? "Undo my changes" : REPORT.suggested ? "Back to the suggestion" : `Back to ${inSentence(home)}`;
  byId("pin").textContent = pinned ? "Unpin" : "Pin to compare";
  selectById("picker").value = (chosen.base ?? chosen).name;
  drawTiles();
  drawPlan();
  drawValues();
  drawSensors(alternatives);
}

/** @param {string} text */
const asSentence = (text) => text && `${text[0].toUpperCase()}${text.slice(1)}.`;

/** @param {Layout} layout */
const inSentence = (layout) => layout.title.replace(/^./, (first) => first.toLowerCase());

function drawValues() {
  const [{ values }, rival] = [selection.chosen, rivalOf()];
  const shown = new Set([...REPORT.columns, REPORT.primary]);
  const rows = [...shown].filter((name) => name !== "count").map((name) => {
    const { label, meaning } = REPORT.measures[name];
    const own = element("td", valueSpoken(name, values));
    own.dataset.value = String(values[name]);
    const row = element("tr", [element("th", label, { title: meaning }), own, ...(rival ? [changeCell(name, values[name], rival.values[name])] : [])]);
    row.dataset.measure = name;
    return row;
  });
  const head = rival ? [element("thead", element("tr", [element("th", ""), element("th", `Against ${inSentence(rival)}`, { colSpan: 2 })]))] : [];
  byId("values").replaceChildren(...head, element("tbody", rows));
}

/** @param {Alternative[]} alternatives */
function drawSensors(alternatives) {
  const [{ chosen, open }, scorer] = [selection, scorerOfChosen()];
  if (!scorer) {
    byId("sensors-note").textContent = "";
    byId("sensors").replaceChildren(element("tbody", chosen.sensors.map((site) => element("tr", element("th", [element("span", REPORT.locations[site]), ...aboutSite(site)]), { className: "listed" }))));
    return;
  }
  const { judge } = scorer.data;
  const parts = scorer.contributions(chosen).sort((a, b) => signOf(judge) * (b.without - a.without));
  const rows = parts.flatMap(({ site, detects, without }) => {
    const name = element("button", `${site === open ? "▾" : "▸"}\u00a0${REPORT.locations[site]}`, { ariaExpanded: String(site === open) });
    const cells = [element("th", [name, ...aboutSite(site)]), element("td", roughShare(detects)), changeCell(judge, without, chosen.values[judge])];
    const row = element("tr", cells, { className: site === open ? "sensor open" : "sensor", onclick: () => change({ open: site === open ? null : site }) });
    row.dataset.id = REPORT.locations[site];
    return site === open ? [row, ...alternativeRows(site, judge, alternatives)] : [row];
  });
  const head = ["Site", "Detects", `${REPORT.measures[judge].label} without it`].map((it) => element("th", it));
  const [table, hadFocus] = [byId("sensors"), byId("sensors").contains(document.activeElement)];
  byId("sensors-note").replaceChildren(element("span", "Cannot use a site? Choose it to see the best alternatives.", { className: "on-screen" }));
  table.replaceChildren(element("thead", element("tr", head)), element("tbody", rows));
  if (hadFocus) /** @type {HTMLElement | null} */ (table.querySelector(".open button"))?.focus();
}

/**
 * A line under its ID: whether it is owned or what it costs, and the sheet's remarks.
 * @param {number} site
 */
function aboutSite(site) {
  const { existing, installCosts } = REPORT.plan;
  const text = [existing.includes(site) ? "owned" : installCosts && money(installCosts[site]), remarksOn(site)].filter(Boolean).join(" · ");
  return text ? [element("small", text)] : [];
}

/**
 * @param {number} leaving
 * @param {string} judge
 * @param {Alternative[]} alternatives
 */
function alternativeRows(leaving, judge, alternatives) {
  const now = selection.chosen.values;
  /** @param {string | (string | Node)[]} content */
  const note = (content) => element("tr", element("td", content, { colSpan: 3 }), { className: "alternative-note" });
  if (REPORT.fixed.includes(leaving)) return [note(`This ${REPORT.device} ${whyItStays(leaving)}`)];
  const rows = alternatives.flatMap(({ site, values, breaks }) => {
    const move = element("button", "Move here", { onclick: () => edit(leaving, site) });
    const row = element("tr", [element("th", REPORT.locations[site]), element("td", move), changeCell(judge, values[judge], now[judge])], { className: "alternative" });
    row.dataset.id = REPORT.locations[site];
    const others = ["likelihood", "cost"].filter((name) => name !== judge && name in values);
    const changes = others.map((name) => `${name} ${changeCell(name, values[name], now[name]).textContent}`);
    row.cells[0].append(element("small", [...changes, ...breaks.map((it) => `breaks ${it}`), remarksOn(site)].filter(Boolean).join("; ")));
    return [row];
  });
  const remove = element("button", "Remove it", { onclick: () => edit(leaving, null) });
  return [note([alternatives.length ? `What moving it would do to ${labelOf(judge)}: ` : "No other site is allowed. "]), ...rows, note([remove])];
}
