// Which part of the grid the canvas shows. A box is [left, top, right, bottom], and `zoom` is pixels for a grid step.
const MOST_ZOOM = 4;
const LEAST_RADIUS_METRES = 80;

class View {
  x = 0;
  y = 0;
  zoom = 1;
  width = 1;
  height = 1;
  showsAll = true;

  constructor({ step, box }) {
    this.step = step;
    this.wholeBox = box;
  }

  get metresPerPixel() {
    return this.step / this.zoom;
  }

  // Lines and marks are drawn so many times their size: finer for a whole city, and bolder for a street.
  get growth() {
    return clamp(1.6 / Math.sqrt(this.metresPerPixel), 0.5, 1.75);
  }

  get middle() {
    return [this.width / 2, this.height / 2];
  }

  toScreen([x, y]) {
    return [(x - this.x) * this.zoom + this.width / 2, (y - this.y) * this.zoom + this.height / 2];
  }

  toGrid([x, y]) {
    return [(x - this.width / 2) / this.zoom + this.x, (y - this.height / 2) / this.zoom + this.y];
  }

  // All that is on the screen, or within so many pixels of it.
  visibleBox(margin) {
    return [...this.toGrid([-margin, -margin]), ...this.toGrid([this.width + margin, this.height + margin])];
  }

  resize(width, height) {
    this.width = width;
    this.height = height;
    if (this.showsAll) this.showAll();
  }

  showAll() {
    this.#fit(this.wholeBox);
    this.showsAll = true;
  }

  // Show a box, and some of its surroundings if it is small.
  goTo([left, top, right, bottom]) {
    const radius = LEAST_RADIUS_METRES / this.step;
    const x = (left + right) / 2;
    const y = (top + bottom) / 2;
    this.#fit(boxOf([[left, top], [right, bottom], [x - radius, y - radius], [x + radius, y + radius]]));
    this.showsAll = false;
  }

  pan(dx, dy) {
    this.x -= dx / this.zoom;
    this.y -= dy / this.zoom;
    this.showsAll = false;
  }

  // The place under this pixel stays where it is.
  zoomBy(factor, pixel = this.middle) {
    const place = this.toGrid(pixel);
    this.zoom = clamp(this.zoom * factor, this.#zoomFor(this.wholeBox) / 4, MOST_ZOOM);
    const [x, y] = this.toScreen(place);
    this.pan(pixel[0] - x, pixel[1] - y);
  }

  #fit(box) {
    const [left, top, right, bottom] = box;
    this.x = (left + right) / 2;
    this.y = (top + bottom) / 2;
    this.zoom = this.#zoomFor(box);
  }

  #zoomFor([left, top, right, bottom]) {
    return Math.min(0.9 * this.width / (right - left), 0.9 * this.height / (bottom - top), MOST_ZOOM);
  }
}
