// Layers of points. Those with labels are the map's landmarks, whose first symbols matter most.
// The marks of one symbol shrink until they cover at most this share of the map.
const MOST_COVERED = 0.03;
const LEAST_DIAMETER = 1.2;
const LEAST_DIAMETER_WITH_RIM = 5;
const MOST_LABELLED = 400;
const LONGEST_LABEL = 24;
const LABEL_HEIGHT = 14;

class Marks extends Layer {
  #diameters = new Map(); // Of each symbol, as it was last painted.

  boxOf(item) {
    const [x, y] = this.items[item];
    return [x, y, x, y];
  }

  distanceTo(item, place) {
    return distance(place, this.items[item]);
  }

  diameterOf(item) {
    const symbol = this.legend.symbols[this.classOf(item)];
    return this.#diameters.get(symbol) ?? symbol.size;
  }

  paint(pen, view) {
    if (!this.labels) return super.paint(pen, view);
    const groups = this.groups(view.visibleBox(0));
    for (const { symbol, items } of [...groups].reverse()) this.paintItems(pen, view, items, symbol);
    const taken = [];
    for (const { items } of groups) if (items.length <= MOST_LABELLED) this.#paintLabels(pen, view, items, taken);
  }

  paintItems(pen, view, items, symbol) {
    const wanted = symbol.size * (this.labels ? clamp(view.growth, 0.8, 1.2) : Math.min(view.growth, 1.5));
    const diameter = clamp(Math.sqrt((MOST_COVERED * view.width * view.height) / items.length), LEAST_DIAMETER, wanted);
    this.#diameters.set(symbol, diameter);
    const isCrowded = diameter < Math.min(wanted, LEAST_DIAMETER_WITH_RIM);
    const sprite = spriteOf(isCrowded ? { ...symbol, shape: "dot" } : symbol, diameter);
    const side = sprite.width / devicePixelRatio;
    for (const item of items) {
      const [x, y] = view.toScreen(this.items[item]);
      pen.drawImage(sprite, x - side / 2, y - side / 2, side, side);
    }
  }

  outline(pen, view, item) {
    Object.assign(pen, { strokeStyle: INK, lineWidth: 2 });
    pen.beginPath();
    pen.arc(...view.toScreen(this.items[item]), this.diameterOf(item) / 2 + 4, 0, 2 * Math.PI);
    pen.stroke();
  }

  // A label goes to the right of its mark, or else to the left. It is left out if both places are near a `taken` box.
  #paintLabels(pen, view, items, taken) {
    Object.assign(pen, { font: "600 12px system-ui, sans-serif", textBaseline: "middle" });
    Object.assign(pen, { fillStyle: INK, strokeStyle: WHITE, lineWidth: 3.5 });
    const room = items.length / 8; // The more there are, the fewer get one, so that the map can be seen.
    for (const item of items) {
      const name = this.labels[item];
      const label = name.length > LONGEST_LABEL ? `${name.slice(0, LONGEST_LABEL - 1)}…` : name;
      const width = pen.measureText(label).width;
      const gap = this.diameterOf(item) / 2 + 4;
      const [x, y] = view.toScreen(this.items[item]);
      const boxFrom = (left, margin) => {
        const half = LABEL_HEIGHT / 2 + margin;
        return [left - margin, y - half, left + width + margin, y + half];
      };
      const isFree = (left) =>
        left >= 0 && left + width <= view.width && !taken.some((box) => overlap(box, boxFrom(left, room)));
      const left = [x + gap, x - gap - width].find(isFree);
      if (left === undefined) continue;
      taken.push(boxFrom(left, 0));
      pen.strokeText(label, left, y);
      pen.fillText(label, left, y);
    }
  }
}

function problemLayer({ points, notes, legend, kinds }) {
  return new Marks(points, {
    legend,
    kinds,
    isShown: () => state.shown.problems,
    answer: (item) => ({ title: legend.symbols[legend.classes[item]].label, note: notes[item] }),
  });
}
