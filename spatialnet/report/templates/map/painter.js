// Paints the layers into a picture, and copies that to the canvas. While a large map is moved, the picture is only
// shifted and scaled, and it is painted anew once the map rests.
const QUICK_MILLISECONDS = 12;
const REST_MILLISECONDS = 120;
const LONGEST_SCALE_BAR = 140;
const VEIL = "#ffffffa0";

class Painter {
  lit = []; // The layers that are lit up, over a veil.
  outlined = []; // Items, each as { layer, item }.
  #picture = document.createElement("canvas");
  #painted = null; // The box that the picture shows, or null if it is out of date.
  #isQuick = true;
  #frame = 0;
  #rest = 0;

  constructor(canvas, scaleBar, view, layers) {
    Object.assign(this, { canvas, scaleBar, view, layers });
  }

  // Call it when what the layers show has changed.
  repaint() {
    this.#painted = null;
    this.refresh();
  }

  // Call it when the view has changed.
  follow() {
    clearTimeout(this.#rest);
    if (this.#isQuick) return this.repaint();
    this.#rest = setTimeout(() => this.repaint(), REST_MILLISECONDS);
    this.refresh();
  }

  refresh() {
    this.#frame ||= requestAnimationFrame(() => this.#show());
  }

  resize() {
    this.view.resize(this.canvas.clientWidth, this.canvas.clientHeight);
    this.canvas.width = Math.round(this.view.width * devicePixelRatio);
    this.canvas.height = Math.round(this.view.height * devicePixelRatio);
    this.#painted = null;
    if (this.canvas.width && this.canvas.height) this.#show();
  }

  #show() {
    this.#frame = 0;
    const start = performance.now();
    const isNew = !this.#painted;
    if (isNew) this.#paint();
    const [left, top] = this.view.toScreen(this.#painted.slice(0, 2));
    const [right, bottom] = this.view.toScreen(this.#painted.slice(2));
    const pen = this.#clearedPen(this.canvas);
    pen.drawImage(this.#picture, left, top, right - left, bottom - top);
    for (const { layer, item } of this.outlined) layer.outline(pen, this.view, item);
    this.#showScale();
    if (isNew) this.#isQuick = performance.now() - start < QUICK_MILLISECONDS;
  }

  #paint() {
    const { view, canvas } = this;
    Object.assign(this.#picture, { width: canvas.width, height: canvas.height });
    const pen = this.#clearedPen(this.#picture);
    for (const layer of this.layers) if (layer.isShown()) layer.paint(pen, view);
    if (this.lit.length) Object.assign(pen, { fillStyle: VEIL }).fillRect(0, 0, view.width, view.height);
    for (const layer of this.lit) layer.paint(pen, view);
    this.#painted = view.visibleBox(0);
  }

  #clearedPen(canvas) {
    const pen = canvas.getContext("2d");
    pen.setTransform(canvas.width / this.view.width, 0, 0, canvas.height / this.view.height, 0, 0);
    pen.clearRect(0, 0, this.view.width, this.view.height);
    pen.lineJoin = "round";
    return pen;
  }

  // The bar's width is a share of the map's, so that it stays true on paper.
  #showScale() {
    const most = LONGEST_SCALE_BAR * this.view.metresPerPixel;
    const power = 10 ** Math.floor(Math.log10(most));
    const length = power * [5, 2, 1].find((digit) => digit * power <= most);
    this.scaleBar.style.width = `${(100 * length) / this.view.metresPerPixel / this.view.width}%`;
    this.scaleBar.textContent = length < 1000 ? `${+length.toPrecision(1)} m` : `${length / 1000} km`;
  }
}
