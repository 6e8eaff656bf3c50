// Geometry on the grid. A point is [x, y]. A shape has `parts`, which are its lines or rings, and their `box`.
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
const overlap = (a, b) => a[0] <= b[2] && b[0] <= a[2] && a[1] <= b[3] && b[1] <= a[3];
const boxAround = ([x, y], radius) => [x - radius, y - radius, x + radius, y + radius];
const shapeOf = (parts) => ({ parts, box: boxOf(parts.flat()) });

function boxOf(points) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const [x, y] of points) {
    box[0] = Math.min(box[0], x);
    box[1] = Math.min(box[1], y);
    box[2] = Math.max(box[2], x);
    box[3] = Math.max(box[3], y);
  }
  return box;
}

// The reverse of Grid.shapes in maps/packing.py.
function unpack({ parts, sizes, steps }) {
  let x = 0;
  let y = 0;
  let step = 0;
  const lines = sizes.map((size) => Array.from({ length: size }, () => [(x += steps[step++]), (y += steps[step++])]));
  let line = 0;
  return parts.map((count) => shapeOf(lines.slice(line, (line += count))));
}

function distanceToShape([x, y], shape) {
  let least = Infinity;
  for (const line of shape.parts) {
    for (let i = 1; i < line.length; i++) {
      const [x0, y0] = line[i - 1];
      const dx = line[i][0] - x0;
      const dy = line[i][1] - y0;
      const along = clamp(((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy || 1), 0, 1);
      least = Math.min(least, Math.hypot(x - x0 - along * dx, y - y0 - along * dy));
    }
  }
  return least;
}

// A ray from a point inside crosses the rings an odd number of times.
function isInside([x, y], shape) {
  let crossings = 0;
  for (const ring of shape.parts) {
    for (let i = 1; i < ring.length; i++) {
      const [x0, y0] = ring[i - 1];
      const [x1, y1] = ring[i];
      if (y0 > y !== y1 > y && x < x0 + ((y - y0) / (y1 - y0)) * (x1 - x0)) crossings++;
    }
  }
  return crossings % 2 === 1;
}
