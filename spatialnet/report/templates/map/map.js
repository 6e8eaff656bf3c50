// The map on the page: its buttons, its legend, the tip at the pointer, and what is selected.
const POINTER_REACH = 8;
const MOST_NAMED_IN_A_TIP = 3;
const EVERYWHERE = [-Infinity, -Infinity, Infinity, Infinity];

const byId = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];
const mapData = JSON.parse(byId("map-data").textContent);

// What the buttons and the slider have chosen. The layers look at it when they are drawn.
const state = {
  mode: all("[data-mode]")[0]?.dataset.mode,
  shown: Object.fromEntries(all("[data-switch]").map((button) => [button.dataset.switch, button.getAttribute("aria-pressed") === "true"])),
  phase: Infinity,
};

class ReportMap {
  #canvas = document.querySelector("#map canvas");
  #selected = null;
  #cameFrom = null; // The button in a table that led here.

  // `layers` has each layer under its name, the lowest first. The keys N and P go through the items of `toured`.
  constructor(layers, toured) {
    this.layers = layers;
    this.toured = toured;
    this.view = new View(mapData);
    this.painter = new Painter(this.#canvas, byId("scale"), this.view, Object.values(layers));
    listenToPointers(this.#canvas, this);
    listenToKeys(this.#canvas, this);
    this.#listenToButtons();
    this.#listenToTables();
    this.#showChoices();
    this.#resize();
    new ResizeObserver(() => this.#resize()).observe(this.#canvas);
  }

  pan(dx, dy) {
    this.view.pan(dx, dy);
    this.#moved();
  }

  zoomBy(factor, pixel) {
    this.view.zoomBy(factor, pixel);
    this.#moved();
  }

  showAll() {
    this.view.showAll();
    this.#moved();
  }

  pointAt(pixel) {
    const [found, ...others] = itemsAt(this.painter.layers, this.view, pixel, POINTER_REACH);
    if (!found) return this.stopPointing();
    const titles = others.slice(0, MOST_NAMED_IN_A_TIP).map(({ layer, item }) => layer.answer(item).title);
    if (others.length > titles.length) titles.push(`${number(others.length - titles.length)} more`);
    this.#showTip(found, pixel, titles.length ? `Also here: ${titles.join(", ")}. Click again for the next.` : "");
  }

  stopPointing() {
    byId("tip").hidden = true;
    this.#outline(null);
  }

  // Of several items on one spot, each click selects the next.
  selectAt(pixel, reach = POINTER_REACH) {
    const found = itemsAt(this.painter.layers, this.view, pixel, reach);
    const current = found.findIndex(({ layer, item }) => layer === this.#selected?.layer && item === this.#selected.item);
    this.#cameFrom = null;
    this.#select(found[(current + 1) % found.length] ?? null);
  }

  visitNext(direction) {
    const items = this.toured.within(EVERYWHERE);
    const current = this.#selected?.layer === this.toured ? items.indexOf(this.#selected.item) : -1;
    const next = current < 0 && direction < 0 ? -1 : (current + direction) % items.length;
    if (items.length) this.#visit({ layer: this.toured, item: items.at(next) });
  }

  // The focus goes back to the table, if it came from one.
  clear() {
    this.#select(null);
    this.stopPointing();
    (this.#cameFrom ?? this.#canvas).focus();
    this.#cameFrom = null;
  }

  #visit(found) {
    const { layer, item } = found;
    this.#select(found);
    const [left, top, right, bottom] = layer.boxOf(item);
    this.view.goTo(layer.answer(item).box?.() ?? [left, top, right, bottom]);
    this.#showTip(found, this.view.toScreen([(left + right) / 2, (top + bottom) / 2]), "");
  }

  #select(found) {
    const answer = found?.layer.answer(found.item);
    this.#selected = found;
    fill(byId("selection"), answer?.title ?? "", answer?.note ?? "");
    byId("clear").hidden = !found;
    byId("clear").textContent = this.#cameFrom ? "Back to the table" : "Clear";
    this.painter.lit = answer?.light?.() ?? [];
    this.#outline(null);
    this.painter.repaint();
  }

  #outline(pointedAt) {
    this.painter.outlined = [this.#selected, pointedAt].filter(Boolean);
    this.painter.refresh();
  }

  // The tip keeps within the map, and off the place that it is about.
  #showTip(found, [x, y], more) {
    const { title, note } = found.layer.answer(found.item);
    const tip = byId("tip");
    fill(tip, title, sentences(note, more));
    tip.hidden = false;
    tip.style.left = "0";
    tip.style.left = `${clamp(this.view.width - tip.offsetWidth - 4, 0, Math.max(x + 14, 0))}px`;
    tip.style.top = `${y + 14 + tip.offsetHeight < this.view.height ? y + 14 : y - 14 - tip.offsetHeight}px`;
    this.#outline(found);
  }

  #moved() {
    this.stopPointing();
    this.painter.follow();
  }

  #resize() {
    this.painter.resize();
    byId("frame").style.setProperty("--proportions", this.view.width / this.view.height);
  }

  #showChoices() {
    for (const button of all("[data-mode]")) button.setAttribute("aria-pressed", button.dataset.mode === state.mode);
    for (const button of all("[data-switch]")) button.setAttribute("aria-pressed", state.shown[button.dataset.switch]);
    const slider = byId("phase");
    if (slider) {
      state.phase = Number(slider.value);
      slider.setAttribute("aria-valuetext", mapData.phaseNotes[state.phase - 1]);
      byId("phase-note").textContent = mapData.phaseNotes[state.phase - 1];
    }
    byId("legend").replaceChildren(...legendEntries(this.painter.layers));
    this.stopPointing();
    this.painter.repaint();
  }

  #listenToButtons() {
    const choose = (change) => () => {
      change();
      this.#showChoices();
    };
    for (const button of all("[data-mode]")) button.onclick = choose(() => (state.mode = button.dataset.mode));
    for (const button of all("[data-switch]")) {
      button.onclick = choose(() => (state.shown[button.dataset.switch] = !state.shown[button.dataset.switch]));
    }
    byId("phase")?.addEventListener("input", choose(() => this.#select(null)));
    byId("zoom-in").onclick = () => this.zoomBy(2);
    byId("zoom-out").onclick = () => this.zoomBy(0.5);
    byId("zoom-all").onclick = () => this.showAll();
    byId("clear").onclick = () => this.clear();
  }

  // A button in a table names a layer, and an item or a kind of item. Each click on a kind goes to its next place.
  #listenToTables() {
    const clicks = new Map();
    document.querySelector("main").addEventListener("click", ({ target }) => {
      const { layer: name, item, kind } = target.dataset;
      const layer = this.layers[name];
      if (!layer) return;
      if (name in state.shown) state.shown[name] = true;
      if (byId("phase")) byId("phase").value = byId("phase").max;
      this.#showChoices();

      const isOfKind = (other) => layer.kinds[layer.classOf(other)] === kind;
      const items = kind ? layer.within(EVERYWHERE).filter(isOfKind) : [Number(item)];
      clicks.set(target, (clicks.get(target) ?? -1) + 1);
      this.#cameFrom = target;
      byId("frame").scrollIntoView({ block: "center" });
      this.#canvas.focus({ preventScroll: true });
      this.#visit({ layer, item: items[clicks.get(target) % items.length] });
    });
  }
}

function fill(box, title, note) {
  box.querySelector("b").textContent = title;
  box.querySelector("span").textContent = note;
}

// The symbols that are in use, from the topmost layer down. Layers with the same title share it.
function legendEntries(layers) {
  const entries = [];
  let lastTitle = "";
  const entry = (className, ...content) => {
    entries.push(Object.assign(document.createElement("li"), { className }));
    entries.at(-1).append(...content);
  };
  for (const layer of layers.filter((each) => each.isShown()).reverse()) {
    const symbols = layer.groups(EVERYWHERE).map(({ symbol }) => symbol).filter(({ label }) => label);
    if (!symbols.length) continue;
    if (layer.legend.title !== lastTitle) entry("title", layer.legend.title);
    lastTitle = layer.legend.title;
    for (const symbol of symbols) entry("", swatchOf(symbol), symbol.label);
  }
  return entries;
}
