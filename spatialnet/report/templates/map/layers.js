// A layer draws numbered items, and finds those near a place. Its options are:
//   legend    the `title`, the `symbols`, and in `classes` the number of each item's symbol
//   isShown   whether the layer is drawn now
//   has       whether an item is drawn now
//   answer    what to say of an item: its `title` and `note`, and a function `light` that gives the layers to light up
const LIT = { colour: "#d1127a", shape: "line", size: 4 };
// A browser fills many short paths faster than one long path.
const LINES_IN_A_PATH = 200;
const LONGEST_LABEL = 24;

class Layer {
  isShown = () => true;
  has = () => true;
  answer = null;

  constructor(items, options) {
    this.items = items;
    Object.assign(this, options);
  }

  classOf(item) {
    return this.legend.classes?.[item] ?? 0;
  }

  // The numbers of the items that are drawn, and that reach into a box.
  within(box) {
    const found = [];
    for (let item = 0; item < this.items.length; item++) {
      if (overlap(box, this.boxOf(item)) && this.has(item)) found.push(item);
    }
    return found;
  }

  // Each symbol that is in use within a box, with its items.
  groups(box) {
    const groups = this.legend.symbols.map((symbol) => ({ symbol, items: [] }));
    for (const item of this.within(box)) groups[this.classOf(item)].items.push(item);
    return groups.filter(({ items }) => items.length);
  }

  paint(pen, view) {
    for (const { symbol, items } of this.groups(view.visibleBox(20))) this.paintItems(pen, view, items, symbol);
  }

  // A layer of only some items, with their own symbols or else all with this one.
  only(items, symbol) {
    const chosen = [...items];
    const own = { ...this.legend, classes: chosen.map((item) => this.classOf(item)) };
    return new this.constructor(chosen.map((item) => this.items[item]), { legend: symbol ? { symbols: [symbol] } : own });
  }
}

class Lines extends Layer {
  boxOf(item) {
    return this.items[item].box;
  }

  distanceTo(item, place) {
    return distanceToShape(place, this.items[item]);
  }

  trace(pen, view, item) {
    for (const line of this.items[item].parts) {
      line.forEach((point, i) => (i ? pen.lineTo(...view.toScreen(point)) : pen.moveTo(...view.toScreen(point))));
    }
  }

  paintItems(pen, view, items, { colour, shape, size }) {
    const isDashed = shape === "dashes";
    Object.assign(pen, { strokeStyle: colour, lineWidth: size * view.growth, lineCap: isDashed ? "butt" : "round" });
    pen.setLineDash(isDashed ? DASHES : []);
    for (let first = 0; first < items.length; first += LINES_IN_A_PATH) {
      pen.beginPath();
      for (const item of items.slice(first, first + LINES_IN_A_PATH)) this.trace(pen, view, item);
      pen.stroke();
    }
    pen.setLineDash([]);
  }

  outline(pen, view, item) {
    this.paintItems(pen, view, [item], { colour: INK, size: 3 });
  }
}

class Areas extends Lines {
  distanceTo(item, place) {
    return isInside(place, this.items[item]) ? 0 : Infinity;
  }

  paintItems(pen, view, items, { colour, shape, size }) {
    Object.assign(pen, { fillStyle: colour, strokeStyle: colour, lineWidth: size });
    for (const item of items) {
      pen.beginPath();
      this.trace(pen, view, item);
      pen.globalAlpha = OPACITY[shape];
      if (OPACITY[shape]) pen.fill("evenodd");
      pen.globalAlpha = 1;
      if (size) pen.stroke();
    }
  }

  outline(pen, view, item) {
    this.paintItems(pen, view, [item], { colour: INK, shape: "outline", size: 2 });
  }
}

// With the option `labels`, these are the map's landmarks: they stay large, have their names, and lie above all else.
class Marks extends Layer {
  boxOf(item) {
    const [x, y] = this.items[item];
    return [x, y, x, y];
  }

  distanceTo(item, place) {
    return distance(place, this.items[item]);
  }

  diameter({ size }, view) {
    return size * (this.labels ? clamp(view.growth, 0.6, 1.2) : Math.min(view.growth, 1.5));
  }

  diameterOf(item, view) {
    return this.diameter(this.legend.symbols[this.classOf(item)], view);
  }

  paintItems(pen, view, items, symbol) {
    const sprite = spriteOf(symbol, this.diameter(symbol, view));
    const side = sprite.width / devicePixelRatio;
    for (const item of items) {
      const [x, y] = view.toScreen(this.items[item]);
      pen.drawImage(sprite, x - side / 2, y - side / 2, side, side);
    }
  }

  // A label is left out where it would cover another. Those of the first symbols have the first choice.
  paintLabels(pen, view) {
    Object.assign(pen, { font: "600 12px system-ui, sans-serif", textBaseline: "middle" });
    Object.assign(pen, { fillStyle: INK, strokeStyle: WHITE, lineWidth: 3.5 });
    const taken = [];
    for (const item of this.groups(view.visibleBox(0)).flatMap(({ items }) => items)) {
      const name = this.labels[item];
      const label = name.length > LONGEST_LABEL ? `${name.slice(0, LONGEST_LABEL - 1)}…` : name;
      const width = pen.measureText(label).width;
      const gap = this.diameterOf(item, view) / 2 + 4;
      const [x, y] = view.toScreen(this.items[item]);
      const room = 3 / view.growth ** 3; // Far out, fewer labels leave more of the map to see.
      const left = [x + gap, x - gap - width].find((start) => {
        const box = [start - room, y - 7 - room, start + width + room, y + 7 + room];
        return start >= 0 && start + width <= view.width && !taken.some((other) => overlap(box, other));
      });
      if (left === undefined) continue;
      taken.push([left, y - 7, left + width, y + 7]);
      pen.strokeText(label, left, y);
      pen.fillText(label, left, y);
    }
  }

  outline(pen, view, item) {
    Object.assign(pen, { strokeStyle: INK, lineWidth: 2 });
    pen.beginPath();
    pen.arc(...view.toScreen(this.items[item]), this.diameterOf(item, view) / 2 + 4, 0, 2 * Math.PI);
    pen.stroke();
  }
}

function problemLayer({ points, notes, legend, kinds }, state) {
  return new Marks(points, {
    legend,
    kinds,
    isShown: () => state.shown.problems,
    answer: (item) => ({ title: legend.symbols[legend.classes[item]].label, note: notes[item] }),
  });
}

// The items at a place, each as { layer, item }. There are several only where marks lie on the very same spot.
// A mark under the pointer goes before the nearest mark or line within so many pixels, and that before an area.
function itemsAt(layers, view, pixel, reach) {
  const place = view.toGrid(pixel);
  const near = layers
    .filter((layer) => layer.answer && layer.isShown())
    .flatMap((layer) => layer.within(boxAround(place, (reach + 10) / view.zoom)).map((item) => ({ layer, item })))
    .map((found) => ({ ...found, pixels: found.layer.distanceTo(found.item, place) * view.zoom }));
  const diameter = ({ layer, item }) => (layer instanceof Marks ? layer.diameterOf(item, view) : -Infinity);
  const least = (candidates, cost) => candidates.sort((a, b) => cost(a) - cost(b))[0];

  const touched = near.filter((found) => found.pixels <= diameter(found) / 2 + 1);
  const inReach = near.filter((found) => found.pixels <= reach);
  const best =
    least(touched, (found) => found.pixels / diameter(found) ** 2) ??
    least(inReach, (found) => (found.layer instanceof Areas ? reach : found.pixels));
  if (!best) return [];
  if (!(best.layer instanceof Marks)) return [best];
  const spot = best.layer.items[best.item];
  return near.filter(({ layer, item }) => layer instanceof Marks && distance(layer.items[item], spot) === 0).reverse();
}
