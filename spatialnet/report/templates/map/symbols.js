// How the symbols of legends.py look, on the canvas and in the legend.
const INK = "#22262b";
const WHITE = "#ffffff";
const OPACITY = { fill: 1, tint: 0.13, outline: 0 };
const DASHES = [5, 3];

// Each mark fits into a circle of diameter 2 around the origin, or nearly.
const CIRCLE = "M-1 0a1 1 0 1 0 2 0a1 1 0 1 0-2 0";
const MARK_PATHS = {
  dot: CIRCLE,
  circle: CIRCLE,
  ring: CIRCLE,
  square: "M-.9-.9H.9V.9H-.9Z",
  diamond: "M0-1L1 0L0 1L-1 0Z",
  triangle: "M0-1L1 .8H-1Z",
  wedge: "M0 1L1-.8H-1Z",
  star: "M0-1L.29-.4L.95-.31L.48.15L.59.81L0 .5L-.59.81L-.48.15L-.95-.31L-.29-.4Z",
  cross: "M-.9-.9L.9.9M-.9.9L.9-.9",
};

// The `rim` is a width in units of the mark's radius.
function markStyle({ shape, colour }) {
  if (shape === "dot") return { fill: colour, stroke: "none", rim: 0 };
  if (shape === "ring" || shape === "cross") return { fill: "none", stroke: colour, rim: 0.45 };
  return { fill: colour, stroke: INK, rim: 0.2 };
}

// A small picture of a mark, since to copy one is much faster than to draw it.
function spriteOf(symbol, diameter) {
  const { fill, stroke, rim } = markStyle(symbol);
  const path = new Path2D(MARK_PATHS[symbol.shape]);
  const radius = (diameter / 2) * devicePixelRatio;
  const sprite = document.createElement("canvas");
  sprite.width = sprite.height = Math.ceil(3.2 * radius);
  const pen = sprite.getContext("2d");
  pen.setTransform(radius, 0, 0, radius, sprite.width / 2, sprite.height / 2);
  pen.lineJoin = "round";
  const outline = (colour, width) => Object.assign(pen, { strokeStyle: colour, lineWidth: width }).stroke(path);
  if (rim) outline(WHITE, rim + 0.6);
  if (fill !== "none") Object.assign(pen, { fillStyle: fill }).fill(path);
  if (rim) outline(stroke, rim);
  return sprite;
}

function svgElement(name, attributes) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  return node;
}

function swatchOf(symbol) {
  const { shape, colour, size } = symbol;
  let look = { d: "M-11 0H11", stroke: colour, "stroke-width": size, "stroke-dasharray": shape === "dashes" ? DASHES : 0 };
  if (shape in OPACITY) {
    look = { d: "M-10-6H10V6H-10Z", fill: colour, "fill-opacity": OPACITY[shape], stroke: colour };
  } else if (shape in MARK_PATHS) {
    const { fill, stroke, rim } = markStyle(symbol);
    look = { d: MARK_PATHS[shape], fill, stroke, "stroke-width": rim, transform: `scale(${Math.min(size, 14) / 2})` };
  }
  const swatch = svgElement("svg", { viewBox: "-12 -8 24 16", "aria-hidden": true });
  swatch.append(svgElement("path", look));
  return swatch;
}
