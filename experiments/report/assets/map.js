// The map of the network with the chosen layout.
//
// The map has three SVG layers, which the browser repaints separately: the network, the colours,
// and the marks with their labels. All the nodes or pipes of one colour are a single path, which
// keeps a city's map quick to draw.

const CLICK_RADIUS_PIXELS = 14;
const MOST_SEARCH_MATCHES = 12;
const TANK_SHADE_NAME = "Tank or reservoir";
// These are indexed by `MapData.kind`. The first is for a junction.
const NODE_KIND_SUFFIXES = ["", " (reservoir)", " (tank)"];

class NetworkMap {
  /** @param {MapData} data */
  constructor(data) {
    this.data = data;
    /** @type {Point[][]} The vertices of each link, from its start node to its end node. */
    this.polylines = data.ends.map(([start, end], link) => {
      const bends = data.bends[link] ?? [];
      return [data.nodes[start], ...bends, data.nodes[end]];
    });
    // These are fragments of SVG paths. A node is a very short line, whose end caps make a dot.
    this.linkPaths = this.polylines.map((vertices) => `M${vertices.join("L")}`);
    this.nodePaths = data.nodes.map((point) => `M${point}h1`);
    /** The diameter of a node's dot in pixels, which is smaller in a larger network. */
    this.dotSize = clamped(150 / Math.sqrt(data.nodes.length) ** 0.9, 2.6, 11);
    /** The zoom at which a few dozen nodes fill the frame. */
    this.closeUpZoom = Math.sqrt(data.nodes.length) / 6;

    /** @type {SourceDetection | null} */
    this.detection = null;
    /** @type {Shade[]} */
    this.shades = [];
    /** @type {Mark[]} */
    this.marks = [];
    /** @type {Mark[]} The mark of the node or pipe that the reader searched for, if any. */
    this.found = [];
    /** @type {Alternative[]} */
    this.alternatives = [];
    /** @type {number | null} The sensor whose alternatives were last brought into view. */
    this.lastOpened = null;
    /** @type {{centre: number[], zoom: number} | null} The view to restore after printing. */
    this.viewBeforePrint = null;

    /** The shades that do not depend on the layout. */
    this.permanentShades = [this.restrictionShade(), this.tankShade()];
    const lineStyle = { fill: "none", "stroke-linejoin": "bevel" };
    this.networkLayer = svgElement("g", lineStyle, this.networkPaths());
    this.colourLayer = svgElement("g", lineStyle);
    this.markLayer = svgElement("g", {});
    this.layers = [this.networkLayer, this.colourLayer, this.markLayer];
    this.svgs = byId("map").querySelectorAll("svg");
    this.svgs.forEach((svg, index) => svg.append(this.layers[index]));

    this.view = new Viewport(byId("map"), data.nodes, {
      moved: () => this.applyView(),
      clicked: (pixel) => this.toggleSensorAt(pixel),
      hovered: (pixel) => this.showTooltip(pixel),
    });
    this.applyView();
    this.setUpControls();
  }

  // Drawing

  /**
   * Return a halo for the forbidden nodes or for the allowed nodes, whichever are fewer.
   * @returns {Shade}
   */
  restrictionShade() {
    const nodes = [...this.data.nodes.keys()];
    const forbidden = new Set(REPORT.forbidden);
    const halo = { onPipes: false, size: 1 + 16 / this.dotSize };
    if (forbidden.size <= nodes.length / 2) {
      return { ...halo, name: "None allowed", colour: "#e9c6dc", members: REPORT.forbidden };
    }
    const allowed = nodes.filter((node) => !forbidden.has(node));
    return { ...halo, name: "Allowed", colour: "#b9e4c9", members: allowed };
  }

  /** @returns {Shade} */
  tankShade() {
    const { kind } = this.data;
    const members = [...kind.keys()].filter((node) => kind[node] > 0);
    const size = 1 + 7 / this.dotSize;
    return { name: TANK_SHADE_NAME, colour: "#7a8794", members, onPipes: false, size };
  }

  /** Return the paths of the bottom layer: the links, the permanent shades, and plain nodes. */
  networkPaths() {
    const { nodes, sources, onPipes } = this.data;
    const linkWidth = clamped(this.dotSize / 6, 0.7, 1.6);
    const links = svgElement("path", {
      id: "links",
      d: this.linkPaths.join(""),
      stroke: COLOURS.grey,
      "data-size": linkWidth / this.dotSize,
    });
    const shades = [...this.permanentShades];
    // Grey dots are only needed if the colour layer leaves many of the nodes without a dot.
    if (onPipes || sources.length < 0.9 * nodes.length) {
      const members = [...nodes.keys()];
      shades.push({ name: "", colour: "#98a4b1", members, onPipes: false, size: 0.55 });
    }
    return [links, ...shades.map((shade) => this.pathOf(shade))];
  }

  /**
   * Return one path for all the members of a shade. Its `data-size` is its width in dots.
   * @param {Shade} shade
   */
  pathOf({ name, colour, members, onPipes, size }) {
    const fragments = onPipes ? this.linkPaths : this.nodePaths;
    // Tiny dots are squares too, because circles are slow to paint.
    const isSquare = name === TANK_SHADE_NAME || this.dotSize < 3;
    return svgElement("path", {
      d: members.map((member) => fragments[member]).join(""),
      stroke: colour,
      "stroke-linecap": isSquare ? "square" : "round",
      "data-name": name,
      "data-size": onPipes ? Math.max(0.4, 1.6 / this.dotSize) : size,
    });
  }

  /** Redraw the colour layer for the chosen layout, with the best grade on top. */
  drawColours() {
    this.detection = detectionByChosen(this.data.sources.length);
    this.shades = shadesOf(this.data, this.detection);
    const paths = this.shades.toReversed().map((shade) => this.pathOf(shade));
    this.colourLayer.replaceChildren(...paths);
    this.transformLayer(this.colourLayer);
  }

  /**
   * Redraw the marks, the legend and the caption for the chosen layout.
   * @param {Alternative[]} alternatives The other sites for the open sensor, if one is open.
   */
  drawMarks(alternatives) {
    this.alternatives = alternatives;
    const isPrinting = this.viewBeforePrint !== null;
    this.marks = markedSites(alternatives, isPrinting).map(({ kind, site }) => ({
      kind,
      point: this.data.nodes[site],
      text: kind === "pinned" ? "" : REPORT.locations[site],
    }));

    // The view moves only when another sensor is opened, or it would undo the reader's own panning.
    const options = this.marks.filter(({ kind }) => kind === "alternative" || kind === "open");
    if (options.length > 1 && selection.open !== this.lastOpened) {
      const points = options.map((mark) => mark.point);
      this.view.bringIntoView(points, this.closeUpZoom);
    }
    this.lastOpened = selection.open;

    const legendItems = this.legend().map(({ symbol, name }) => {
      const icon = svgElement("svg", { viewBox: "-8 -8 16 16" }, [symbol]);
      return element("li", [icon, name]);
    });
    byId("legend").replaceChildren(...legendItems);
    const note = `${this.data.note} ${this.caption()}`;
    byId("map-note").replaceChildren(note, screenOnly(this.advice()));
    byId("tip").hidden = true;
    this.placeMarks();
  }

  /** Explain what the colours mean. */
  caption() {
    if (!this.detection) {
      return "This layout has sites that the page does not hold, so nothing is coloured.";
    }
    if (selectById("shading").value === "chosen") return "";
    if (this.data.onPipes) {
      const singularEvent = REPORT.events.slice(0, -1);
      return `Each pipe is coloured by what happens to a ${singularEvent} in it.`;
    }
    return "Each node is coloured by what happens to contaminant that enters there.";
  }

  /** Explain how to edit the layout, if the page can score edits. */
  advice() {
    const scorable = selection.scorer?.data.sites.length ?? 0;
    const total = this.data.nodes.length;
    if (!scorable) return "";
    let advice = ` Click a node to add or remove a ${REPORT.device}.`;
    if (scorable < total) {
      advice += ` This page can score ${figure(scorable)} of the ${figure(total)} sites,`;
      advice += " the front’s first.";
    }
    return advice;
  }

  /** Return a symbol and a name for each kind of mark and each shade. */
  legend() {
    const markEntries = unique(this.marks.map((mark) => mark.kind)).map((kind) => ({
      symbol: markSymbol(kind, [0, 0], 6.5),
      name: MARK_STYLES[kind].name,
    }));
    const permanent = this.permanentShades.filter((shade) => shade.members.length);
    const shadeEntries = [...this.shades, ...permanent].map((shade) => ({
      symbol: legendSwatch(shade),
      name: shade.name,
    }));
    return [...markEntries, ...shadeEntries];
  }

  /** Update all the layers after the view has moved or the frame has changed its size. */
  applyView() {
    const { width, height } = this.view.box;
    for (const svg of this.svgs) svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    this.transformLayer(this.networkLayer);
    this.transformLayer(this.colourLayer);
    this.placeMarks();
  }

  /**
   * Pan and zoom a layer. Its strokes grow only a little in pixels as the reader zooms in.
   * @param {SVGElement} layer
   */
  transformLayer(layer) {
    const { scale, zoom } = this.view;
    const [left, top] = this.view.toPixel([0, 0]);
    const dotPixels = Math.min(this.dotSize * zoom ** 0.35, Math.max(this.dotSize, 9));
    layer.setAttribute("transform", `translate(${left} ${top}) scale(${scale})`);
    for (const path of layer.querySelectorAll("path")) {
      const widthPixels = Number(path.dataset.size) * dotPixels;
      path.setAttribute("stroke-width", String(widthPixels / scale));
    }
  }

  /** Redraw the top layer, whose marks and labels are placed in pixels. */
  placeMarks() {
    const marks = this.viewBeforePrint ? this.marks : [...this.found, ...this.marks];
    const inPixels = marks.map((mark) => ({ ...mark, point: this.view.toPixel(mark.point) }));
    this.markLayer.replaceChildren(...markElements(inPixels, this.view.box));
  }

  /**
   * Switch to or from the printed map, which shows the whole network and only the chosen layout.
   * @param {boolean} isPrinting
   */
  setPrinting(isPrinting) {
    const { view } = this;
    if (isPrinting) {
      this.viewBeforePrint ??= { centre: view.centre, zoom: view.zoom };
      view.centre = view.middleOfDrawing();
      view.zoom = 1;
    } else {
      Object.assign(view, this.viewBeforePrint);
      this.viewBeforePrint = null;
    }
    view.measureFrame();
    this.drawMarks(this.alternatives);
    this.applyView();
  }

  // Clicking and hovering

  /**
   * Return the node that a click on a pixel most likely means, or null if none is near.
   * Sensors come first, because their marks are large, and then the sites that can be scored.
   * @param {Point} pixel
   */
  nodeAt(pixel) {
    const scorable = selection.scorer?.data.sites ?? [];
    return (
      this.nearestNode(pixel, selection.chosen.sensors, 7) ??
      this.nearestNode(pixel, scorable, 5) ??
      this.nearestNode(pixel, this.data.nodes.keys(), CLICK_RADIUS_PIXELS)
    );
  }

  /**
   * Return the nearest of some nodes within a radius of a pixel, or null if there is none.
   * @param {Point} pixel
   * @param {Iterable<number>} nodes
   * @param {number} radiusPixels
   */
  nearestNode(pixel, nodes, radiusPixels) {
    const point = this.view.toDrawing(pixel);
    let nearest = null;
    let leastDistance = radiusPixels / this.view.scale;
    for (const node of nodes) {
      const nodeDistance = distance(this.data.nodes[node], point);
      if (nodeDistance < leastDistance) {
        nearest = node;
        leastDistance = nodeDistance;
      }
    }
    return nearest;
  }

  /**
   * Remove the sensor at a clicked node, move the open sensor to an alternative, or add a sensor.
   * @param {Point} pixel
   */
  toggleSensorAt(pixel) {
    const node = this.nodeAt(pixel);
    if (node === null) return;
    const isAlternative = this.marks.some(
      (mark) => mark.kind === "alternative" && mark.point === this.data.nodes[node],
    );
    if (selection.chosen.sensors.includes(node)) edit(node, null);
    else if (isAlternative) edit(selection.open, node);
    else edit(null, node);
  }

  /**
   * Describe the node or the pipe under the pointer.
   * @param {Point | null} pixel The pointer's position, or null to hide the tooltip.
   */
  showTooltip(pixel) {
    const node = pixel && this.nodeAt(pixel);
    let text = "";
    if (node !== null) text = this.describeNode(node);
    else if (pixel) text = this.describePipeAt(pixel);
    byId("map-svg").classList.toggle("pointing", node !== null);
    const tip = byId("tip");
    tip.hidden = !text;
    if (!pixel || !text) return;

    // The tooltip goes below and to the right of the pointer, unless it would leave the frame.
    tip.textContent = text;
    const gap = 14;
    const [x, y] = pixel;
    const { width, height } = this.view.box;
    tip.style.left = `${clamped(x + gap, 0, width - tip.offsetWidth)}px`;
    const fitsBelow = y + gap + tip.offsetHeight <= height;
    tip.style.top = `${fitsBelow ? y + gap : y - gap - tip.offsetHeight}px`;
  }

  /** @param {number} node */
  describeNode(node) {
    let heading = REPORT.locations[node] + NODE_KIND_SUFFIXES[this.data.kind[node]];
    const detection = this.data.onPipes ? "" : describeDetection(this.data, this.detection, node);
    if (detection) heading += `: ${detection}`;
    // A forbidden site has no price to show.
    const details = REPORT.forbidden.includes(node) ? remarksOn(node) : siteDetails(node);
    const lines = [heading, details];
    if (!selection.scorer?.canScore([node]) && !REPORT.located) {
      lines.push(`This page cannot score a ${REPORT.device} here.`);
    }
    return lines.filter(Boolean).join("\n");
  }

  /**
   * Describe the pipe whose middle is near a pixel, if scenarios start on pipes.
   * @param {Point} pixel
   */
  describePipeAt(pixel) {
    if (!this.data.onPipes) return "";
    const point = this.view.toDrawing(pixel);
    const { scale } = this.view;
    const link = this.polylines.findIndex(
      (vertices) => distance(middleOf(vertices), point) * scale < CLICK_RADIUS_PIXELS,
    );
    if (link < 0) return "";
    const detection = describeDetection(this.data, this.detection, link);
    return [this.data.links[link], detection].filter(Boolean).join(": ");
  }

  // Searching, and the controls

  /**
   * Return marks for the nodes and pipes whose IDs contain the typed text, in any letter case.
   * An exact match comes first, followed by the shortest IDs, with nodes before pipes.
   * @param {string} typed
   * @returns {Mark[]}
   */
  matches(typed) {
    const exact = typed.trim();
    const wanted = exact.toLowerCase();
    if (!wanted) return [];
    const { nodes, links } = this.data;
    const ids = [...REPORT.locations, ...links];
    /** @param {number} index */
    const rank = (index) => (ids[index] === exact ? -1 : ids[index].length - wanted.length);
    const matching = [...ids.keys()].filter((index) => ids[index].toLowerCase().includes(wanted));
    matching.sort((a, b) => rank(a) - rank(b));
    return matching.slice(0, MOST_SEARCH_MATCHES).map((index) => {
      const isNode = index < nodes.length;
      const point = isNode ? nodes[index] : middleOf(this.polylines[index - nodes.length]);
      return { kind: "found", text: ids[index], point };
    });
  }

  /**
   * Mark the best match for a typed ID and zoom in on it, or say that nothing matches.
   * @param {string} typed
   */
  find(typed) {
    this.found = this.matches(typed).slice(0, 1);
    let remark = "";
    if (this.found.length) {
      this.view.moveTo(this.found[0].point, Math.max(this.view.zoom, this.closeUpZoom, 1.5));
    } else if (typed.trim()) {
      remark = `No node or pipe has an ID like “${typed}”.`;
    }
    updateSelection({ remark });
  }

  setUpControls() {
    this.setUpSearch();
    this.setUpShadingMenu();
    byId("zoom-in").onclick = () => this.view.zoomBy(2);
    byId("zoom-out").onclick = () => this.view.zoomBy(0.5);
    byId("zoom-fit").onclick = () => this.view.moveTo();
    byId("fill").onclick = () => fillWindow(!byId("workbench").classList.contains("filled"));
    addEventListener("keydown", (event) => {
      if (event.key === "Escape") fillWindow(false);
    });
    matchMedia("print").addEventListener("change", ({ matches }) => this.setPrinting(matches));
    addEventListener("beforeprint", () => this.setPrinting(true));
    addEventListener("afterprint", () => this.setPrinting(false));
    offerDownloads(
      byId("map"),
      () => mapAsSvg(this),
      () => mapAsRows(this),
    );
  }

  setUpSearch() {
    const field = inputById("search");
    field.oninput = () => {
      const ids = this.matches(field.value).map((match) => match.text);
      byId("matches").replaceChildren(...ids.map((id) => element("option", "", { value: id })));
    };
    field.onchange = () => this.find(field.value);
    byId("search-form").onsubmit = (event) => {
      event.preventDefault();
      this.find(field.value);
    };
  }

  /** Leave only those ways of colouring in the menu that apply to this result. */
  setUpShadingMenu() {
    const menu = selectById("shading");
    menu.querySelector("[value=often]")?.replaceChildren(`How often ${OUTCOME}`);
    if (!this.data.timed) menu.querySelector("[value=soon]")?.remove();
    if (!HAS_RECURRENCE) menu.querySelector("[value=chosen]")?.remove();
    menu.hidden = menu.length < 2;
    menu.onchange = () => updateSelection({});
  }
}

/**
 * Return how well the chosen layout detects each source, or null if the page cannot tell.
 * @param {number} sourceCount
 * @returns {SourceDetection | null}
 */
function detectionByChosen(sourceCount) {
  const { sensors, name } = selection.chosen;
  const scorer = scorerOfChosen();
  if (scorer) return scorer.detectionBySource(sensors, sourceCount);
  const percentages = REPORT.located?.[name];
  if (!percentages) return null;
  const share = Float64Array.from(percentages, (percentage) => percentage / 100);
  return { share, minutes: new Float64Array() };
}

/**
 * Return a shade's symbol for the legend: a line for pipes, and a dot or a square for nodes.
 * @param {Shade} shade
 */
function legendSwatch({ name, colour, onPipes }) {
  return svgElement("path", {
    d: onPipes ? "M-6,0h12" : "M0,0h0.1",
    stroke: colour,
    "stroke-width": onPipes ? 3.5 : 10,
    "stroke-linecap": name === TANK_SHADE_NAME ? "square" : "round",
  });
}

/**
 * Make the map and its panel fill the window, or return them to their place in the report.
 * @param {boolean} isFilled
 */
function fillWindow(isFilled) {
  byId("workbench").classList.toggle("filled", isFilled);
  byId("fill").textContent = isFilled ? "Back to the report" : "Enlarge";
}

/**
 * Return a polyline's middle vertex, or the midpoint of its middle segment.
 * @param {Point[]} vertices
 * @returns {Point}
 */
function middleOf(vertices) {
  const middle = (vertices.length - 1) / 2;
  const before = vertices[Math.floor(middle)];
  const after = vertices[Math.ceil(middle)];
  return [(before[0] + after[0]) / 2, (before[1] + after[1]) / 2];
}

/**
 * Return the kind and the site of each mark, in the order in which their labels are placed.
 * @param {Alternative[]} alternatives
 * @param {boolean} isPrinting Paper shows only the layout, with no trace of edits or comparisons.
 */
function markedSites(alternatives, isPrinting) {
  const { sensors } = selection.chosen;
  const { existing } = REPORT.plan;
  const open = isPrinting ? null : selection.open;
  const pinned = isPrinting ? null : selection.pinned;
  const unedited = isPrinting ? sensors : uneditedOf(selection.chosen).sensors;
  const offered = isPrinting ? [] : alternatives.map((alternative) => alternative.site);
  const removed = unique([...existing, ...unedited]).filter(
    (site) => !sensors.includes(site) && !offered.includes(site),
  );

  /** @param {number} site */
  const kindOfSensor = (site) => {
    if (site === open) return "open";
    if (isOwned(site)) return "kept";
    if (REPORT.fixed.includes(site)) return "fixed";
    if (existing.length || !unedited.includes(site)) return "added";
    return "sensor";
  };
  return [
    ...sensors.map((site) => ({ kind: kindOfSensor(site), site })),
    ...offered.map((site) => ({ kind: "alternative", site })),
    ...removed.map((site) => ({ kind: "removed", site })),
    ...(pinned?.sensors ?? []).map((site) => ({ kind: "pinned", site })),
  ];
}
