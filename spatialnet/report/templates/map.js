// The map. Coordinates are whole grid steps of data.step metres; see map_data.py.
(() => {
  const byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("map-data").textContent);
  const canvas = document.querySelector("#map canvas");
  const pen = canvas.getContext("2d");
  const RAMP = ["#a5cf2e", "#4ac16d", "#1fa187", "#277f8e", "#365c8d", "#46327e", "#2b0238"];
  const UNREACHABLE = "#d55e00";
  const INK = "#22262b";

  function unpack({ sizes, steps }) {
    let x = 0, y = 0, k = 0;
    return sizes.map((size) => Array.from({ length: size }, () => [(x += steps[k++]), (y += steps[k++])]));
  }

  function trace(path, line) {
    line.forEach(([x, y], i) => (i ? path.lineTo(x, y) : path.moveTo(x, y)));
  }

  // The length grows along each road, so a road changes colour exactly where it passes a break.
  function traceByLength(paths, line, length) {
    let level = data.breaks.filter((limit) => limit <= length).length;
    paths[level].moveTo(...line[0]);
    for (let i = 1; i < line.length; i++) {
      const [x0, y0] = line[i - 1], [x1, y1] = line[i];
      const span = Math.hypot(x1 - x0, y1 - y0) * data.step;
      while (length + span > data.breaks[level]) {
        const t = (data.breaks[level] - length) / span;
        const cut = [x0 + t * (x1 - x0), y0 + t * (y1 - y0)];
        paths[level].lineTo(...cut);
        paths[++level].moveTo(...cut);
      }
      paths[level].lineTo(x1, y1);
      length += span;
    }
  }

  const byLength = RAMP.map(() => new Path2D());
  const byZone = new Map(data.colours.map((colour) => [colour, new Path2D()]));
  unpack(data.roads).forEach((line, i) => {
    traceByLength(byLength, line, data.roadStart[i]);
    trace(byZone.get(data.colours[data.roadHub[i]]), line);
  });
  const unreachable = new Path2D();
  unpack(data.unreachable).forEach((line) => trace(unreachable, line));
  const zones = data.hubs.map(([x, y]) => ({ path: new Path2D(), box: [x, y, x, y] }));
  unpack(data.rings).forEach((ring, i) => {
    const zone = zones[data.ringHub[i]];
    trace(zone.path, ring);
    for (const [x, y] of ring) {
      const [left, top, right, bottom] = zone.box;
      zone.box = [Math.min(left, x), Math.min(top, y), Math.max(right, x), Math.max(bottom, y)];
    }
  });

  const view = { x: 0, y: 0, zoom: 1, whole: 1 };
  const picture = document.createElement("canvas"); // All but the highlight, so that pointing costs little.
  let mode = "length", chosen = -1, stale = true, waiting = false;

  const toScreen = (x, y) => [
    (x - view.x) * view.zoom + canvas.clientWidth / 2,
    (y - view.y) * view.zoom + canvas.clientHeight / 2,
  ];
  const toGrid = (x, y) => [
    (x - canvas.clientWidth / 2) / view.zoom + view.x,
    (y - canvas.clientHeight / 2) / view.zoom + view.y,
  ];

  function useGrid(context) {
    const ratio = devicePixelRatio, [x, y] = toScreen(0, 0);
    context.setTransform(ratio * view.zoom, 0, 0, ratio * view.zoom, ratio * x, ratio * y);
  }

  function stroke(context, path, colour, width) {
    context.strokeStyle = colour;
    context.lineWidth = width / view.zoom;
    context.stroke(path);
  }

  function dot(context, hub, radius) {
    context.beginPath();
    context.arc(...data.hubs[hub], radius / view.zoom, 0, 2 * Math.PI);
    Object.assign(context, { fillStyle: INK, strokeStyle: "#fff", lineWidth: 1 / view.zoom });
    context.fill();
    context.stroke();
  }

  function paintPicture() {
    picture.width = canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
    picture.height = canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
    const context = picture.getContext("2d");
    const metresPerPixel = data.step / view.zoom;
    const width = Math.min(3.5, Math.max(1, 3.2 / Math.sqrt(metresPerPixel)));
    useGrid(context);
    context.lineJoin = "round";
    zones.forEach((zone, hub) => {
      context.fillStyle = mode === "zone" ? data.colours[hub] + "22" : "#f6f7f9";
      context.fill(zone.path, "evenodd");
      stroke(context, zone.path, "#bcc2ca", 0.7);
    });
    if (mode === "zone") byZone.forEach((path, colour) => stroke(context, path, colour, width));
    else byLength.forEach((path, level) => stroke(context, path, RAMP[level], width));
    context.setLineDash([5 / view.zoom, 3 / view.zoom]);
    stroke(context, unreachable, UNREACHABLE, width + 1.2);
    context.setLineDash([]);
    data.hubs.forEach((_, hub) => dot(context, hub, 1.5 + 1.3 * width));

    const power = 10 ** Math.floor(Math.log10(140 * metresPerPixel));
    const length = power * [5, 2, 1].find((k) => k * power <= 140 * metresPerPixel);
    byId("scale").style.width = `${length / metresPerPixel}px`;
    byId("scale").textContent = length < 1000 ? `${+length.toPrecision(1)} m` : `${length / 1000} km`;
  }

  function draw(moved) {
    stale ||= moved;
    if (waiting) return;
    waiting = true;
    requestAnimationFrame(() => {
      if (stale) paintPicture();
      stale = waiting = false;
      pen.resetTransform();
      pen.clearRect(0, 0, canvas.width, canvas.height);
      pen.drawImage(picture, 0, 0);
      if (chosen < 0) return;
      useGrid(pen);
      pen.lineJoin = "round";
      stroke(pen, zones[chosen].path, INK, 2);
      dot(pen, chosen, 7);
    });
  }

  function fit([left, top, right, bottom]) {
    const zoom = 0.9 * Math.min(canvas.clientWidth / (right - left), canvas.clientHeight / (bottom - top));
    Object.assign(view, { x: (left + right) / 2, y: (top + bottom) / 2, zoom: Math.min(zoom, 4) });
    draw(true);
  }

  function zoomBy(factor, x = canvas.clientWidth / 2, y = canvas.clientHeight / 2) {
    const before = toGrid(x, y);
    view.zoom = Math.min(4, Math.max(view.whole / 4, view.zoom * factor));
    const after = toGrid(x, y);
    pan((after[0] - before[0]) * view.zoom, (after[1] - before[1]) * view.zoom);
  }

  function pan(dx, dy) {
    view.x -= dx / view.zoom;
    view.y -= dy / view.zoom;
    choose(-1);
    draw(true);
  }

  function choose(hub, x, y) {
    const tip = byId("tip");
    tip.hidden = hub < 0;
    if (hub >= 0) {
      tip.firstChild.textContent = `Hub ${data.names[hub]}`;
      tip.lastChild.textContent = data.notes[hub];
      tip.style.left = "0";
      tip.style.left = `${Math.max(0, Math.min(x + 14, canvas.clientWidth - tip.offsetWidth - 4))}px`;
      tip.style.top = `${Math.min(y + 14, canvas.clientHeight - tip.offsetHeight - 4)}px`;
    }
    if (hub !== chosen) draw(false);
    chosen = hub;
  }

  function point({ offsetX, offsetY }) {
    const [x, y] = toGrid(offsetX, offsetY);
    pen.resetTransform();
    const holds = ({ path, box }) =>
      x >= box[0] && y >= box[1] && x <= box[2] && y <= box[3] && pen.isPointInPath(path, x, y, "evenodd");
    choose(zones.findIndex(holds), offsetX, offsetY);
  }

  function setMode(next) {
    mode = next;
    for (const name of ["length", "zone"]) byId(`by-${name}`).setAttribute("aria-pressed", name === mode);
    const limits = [0, ...data.breaks].map((x) => x.toLocaleString("en"));
    const range = (i) => (i + 1 < limits.length ? `${limits[i]} – ${limits[i + 1]} m` : `over ${limits[i]} m`);
    const entries =
      mode === "length"
        ? RAMP.map((colour, i) => [`border-top: 4px solid ${colour}`, range(i)])
        : [[`height: 4px; background: linear-gradient(90deg, #0072b2 50%, #e69f00 0)`, "One colour a zone"]];
    if (data.unreachable.sizes.length) entries.push([`border-top: 3px dashed ${UNREACHABLE}`, "Unreachable"]);
    entries.push(["border-top: 1px solid #9aa1aa", "Zone border"]);
    entries.push([`height: 10px; background: radial-gradient(circle, ${INK} 4.5px, #0000 5px)`, "Hub"]);
    byId("legend").replaceChildren(
      ...entries.map(([style, label]) => {
        const item = document.createElement("li");
        item.append(Object.assign(document.createElement("i"), { style }), label);
        return item;
      }),
    );
    draw(true);
  }

  const fingers = new Map();
  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    fingers.set(event.pointerId, [event.offsetX, event.offsetY]);
    point(event);
  });
  canvas.addEventListener("pointermove", (event) => {
    const last = fingers.get(event.pointerId), now = [event.offsetX, event.offsetY];
    if (!last) return point(event);
    const other = [...fingers.values()].find((finger) => finger !== last);
    const apart = ([x, y]) => Math.hypot(x - other[0], y - other[1]) || 1;
    if (other) zoomBy(apart(now) / apart(last), ...other);
    else pan(now[0] - last[0], now[1] - last[1]);
    fingers.set(event.pointerId, now);
  });
  for (const name of ["pointerup", "pointercancel"]) {
    canvas.addEventListener(name, (event) => fingers.delete(event.pointerId));
  }
  canvas.addEventListener("mouseleave", () => choose(-1));
  canvas.addEventListener("dblclick", (event) => zoomBy(2, event.offsetX, event.offsetY));
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    zoomBy(2 ** (-event.deltaY / (event.deltaMode ? 10 : 300)), event.offsetX, event.offsetY);
  }, { passive: false });
  canvas.addEventListener("keydown", (event) => {
    const move = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] }[event.key];
    const factor = { "+": 2, "=": 2, "-": 0.5 }[event.key];
    if (move) pan(...move);
    else if (factor) zoomBy(factor);
    else return;
    event.preventDefault();
  });
  byId("zoom-in").onclick = () => zoomBy(2);
  byId("zoom-out").onclick = () => zoomBy(0.5);
  byId("zoom-all").onclick = () => fit([0, 0, ...data.size]);
  byId("by-length").onclick = () => setMode("length");
  byId("by-zone").onclick = () => setMode("zone");
  byId("hubs").addEventListener("click", ({ target }) => {
    if (!target.dataset.hub) return;
    const hub = Number(target.dataset.hub);
    fit(zones[hub].box);
    choose(hub, ...toScreen(...data.hubs[hub]));
    byId("map").scrollIntoView({ block: "center" });
  });
  new ResizeObserver(() => draw(true)).observe(canvas);

  fit([0, 0, ...data.size]);
  view.whole = view.zoom;
  setMode("length");
})();
