// A layer draws numbered items, and finds those near a place. Its options are:
//   legend    the `title`, the `symbols`, and in `classes` the number of each item's symbol
//   isShown   whether the layer is drawn now
//   has       whether an item is drawn now
//   labels    for marks, the name of each
//   answer    what to say of an item: its `title` and `note`, and perhaps two functions.
//             `light` gives the layers to light up when it is selected, and `box` is what a jump to it shows.
const LIT = { colour: "#d1127a", shape: "line", size: 4 };
// A browser fills many short paths faster than one long path.
const LINES_IN_A_PATH = 200;

class Layer {
  isShown = () => true;
  has = () => true;
  answer = null;
  #boxes = null; // Those of all items, in one array that is quick to go through.

  constructor(items, options) {
    this.items = items;
    Object.assign(this, options);
  }

  classOf(item) {
    return this.legend.classes?.[item] ?? 0;
  }

  // The numbers of the items that are drawn, and that reach into a box.
  within([left, top, right, bottom]) {
    const boxes = (this.#boxes ??= Float64Array.from(this.items.flatMap((_, item) => this.boxOf(item))));
    const found = [];
    for (let item = 0, k = 0; k < boxes.length; item++, k += 4) {
      const overlaps = boxes[k] <= right && boxes[k + 1] <= bottom && boxes[k + 2] >= left && boxes[k + 3] >= top;
      if (overlaps && this.has(item)) found.push(item);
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
    return new this.constructor(chosen.map((item) => this.items[item]), {
      legend: symbol ? { symbols: [symbol] } : own,
      labels: this.labels && chosen.map((item) => this.labels[item]),
    });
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
