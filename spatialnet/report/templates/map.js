// The map. Coordinates are whole grid steps of data.step metres; see map_data.py.
(() => {
  const byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("map-data").textContent);
  const canvas = document.querySelector("#map canvas");
  const pen = canvas.getContext("2d");
  const RAMP = ["#a5cf2e", "#4ac16d", "#1fa187", "#277f8e", "#365c8d", "#46327e", "#2b0238"];
  const UNREACHABLE = "#d55e00";
  const INK = "#22262b";
  const LOAD_RAMP = ["#8ec4e8", "#5ba3d6", "#3380bf", "#1d5fa6", "#26408b", "#341f6b", "#2b0238"];
  const NO_LOAD = "#c9ced5";
  const CUSTOMER = "#6b4f1d";
  // Each kind of problem has its own sign, so that none is told by its colour alone.
  const SIGNS = {
    stray_vertex: ["★", "#c1121f"],
    different_heights: ["▲", "#c1121f"],
    moved_off_street: ["▼", "#c1121f"],
    moved_far: ["◆", "#c1121f"],
    island: ["■", "#b0308f"],
    crossing: ["✕", "#b0308f"],
    gap_open: ["○", "#b0308f"],
    gap_closed: ["●", "#b0308f"],
  };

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

  const customers = data.customers;
  const byLoad = (customers?.breaks ?? []).map(() => new Path2D());
  const loaded = customers ? unpack(customers.roads) : [];
  loaded.forEach((line, i) => trace(byLoad[customers.breaks.findLastIndex((least) => least <= customers.loads[i])], line));
  const loadColour = (level) => LOAD_RAMP[Math.round((level * (LOAD_RAMP.length - 1)) / Math.max(1, byLoad.length - 1))];
  const loadWidth = (level) => 1 + 0.35 * level;
  const problems = data.problems.flatMap(({ kind, title, points, notes }) =>
    points.map((at, i) => ({ kind, title, at, note: notes[i] })),
  );
  const shown = { customers: Boolean(customers), problems: problems.length > 0 };

  const view = { x: 0, y: 0, zoom: 1, whole: 1 };
  const picture = document.createElement("canvas"); // All but the highlight, so that pointing costs little.
  const MODES = customers ? ["load", "length", "zone"] : ["length", "zone"];
  let mode = MODES[0], chosen = -1, stale = true, waiting = false;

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

  function paintCustomers(context, points, colour, size) {
    const side = size / view.zoom;
    context.fillStyle = colour;
    for (const [x, y] of points) context.fillRect(x - side / 2, y - side / 2, side, side);
  }

  function paintProblems(context, size) {
    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    Object.assign(context, { textAlign: "center", textBaseline: "middle", strokeStyle: "#fff", lineWidth: 2 });
    const order = Object.keys(SIGNS);
    for (const { kind, at } of [...problems].sort((a, b) => order.indexOf(b.kind) - order.indexOf(a.kind))) {
      const [sign, colour] = SIGNS[kind];
      const isGrave = colour === SIGNS.stray_vertex[1];
      Object.assign(context, { fillStyle: colour, font: `bold ${isGrave ? size + 4 : size}px sans-serif` });
      context.strokeText(sign, ...toScreen(...at));
      context.fillText(sign, ...toScreen(...at));
    }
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
    if (shown.customers) paintCustomers(context, customers.connected, CUSTOMER, 1.7 * width);
    context.lineCap = data.isSample ? "round" : "butt"; // So that short pieces show as dots.
    if (mode === "zone") byZone.forEach((path, colour) => stroke(context, path, colour, width));
    else byLength.forEach((path, level) => stroke(context, path, mode === "load" ? NO_LOAD : RAMP[level], width));
    context.lineCap = "round";
    if (mode === "load") byLoad.forEach((path, level) => stroke(context, path, loadColour(level), width * loadWidth(level)));
    context.lineCap = "butt";
    context.setLineDash([5 / view.zoom, 3 / view.zoom]);
    stroke(context, unreachable, UNREACHABLE, width + 1.2);
    context.setLineDash([]);
    data.hubs.forEach((_, hub) => dot(context, hub, (data.isSample ? 0.5 : 1.5) + 1.3 * width));
    if (shown.customers) paintCustomers(context, customers.unconnected, UNREACHABLE, 3 + 1.7 * width);
    if (shown.problems) paintProblems(context, 5 + 3 * width);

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

  function tell(heading, note, x, y) {
    const tip = byId("tip");
    tip.hidden = false;
    tip.firstChild.textContent = heading;
    tip.lastChild.textContent = note;
    tip.style.left = "0";
    tip.style.left = `${Math.max(0, Math.min(x + 14, canvas.clientWidth - tip.offsetWidth - 4))}px`;
    tip.style.top = `${Math.min(y + 14, canvas.clientHeight - tip.offsetHeight - 4)}px`;
  }

  function choose(hub, x, y, more = "") {
    byId("tip").hidden = true;
    if (hub >= 0) tell(`Hub ${data.names[hub]}`, data.notes[hub] + more, x, y);
    if (hub !== chosen) draw(false);
    chosen = hub;
  }

  function distanceToLine(x, y, line) {
    let least = Infinity;
    for (let i = 1; i < line.length; i++) {
      const [x0, y0] = line[i - 1], dx = line[i][0] - x0, dy = line[i][1] - y0;
      const t = Math.min(1, Math.max(0, ((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy || 1)));
      least = Math.min(least, (x - x0 - t * dx) ** 2 + (y - y0 - t * dy) ** 2);
    }
    return Math.sqrt(least);
  }

  // The position of the item that is nearest, if it is within a few pixels; otherwise -1.
  function nearest(items, distanceTo) {
    let best = -1, least = 8 / view.zoom;
    items.forEach((item, i) => {
      const distance = distanceTo(item);
      if (distance < least) [best, least] = [i, distance];
    });
    return best;
  }

  function point({ offsetX, offsetY }) {
    const [x, y] = toGrid(offsetX, offsetY);
    const problem = shown.problems && problems[nearest(problems, ({ at }) => Math.hypot(at[0] - x, at[1] - y))];
    if (problem) {
      choose(-1);
      return tell(problem.title, problem.note, offsetX, offsetY);
    }
    const street = mode === "load" ? nearest(loaded, (line) => distanceToLine(x, y, line)) : -1;
    const load = street < 0 ? "" : `. This street carries ${customers.loads[street].toLocaleString("en")}.`;
    pen.resetTransform();
    const holds = ({ path, box }) =>
      x >= box[0] && y >= box[1] && x <= box[2] && y <= box[3] && pen.isPointInPath(path, x, y, "evenodd");
    choose(zones.findIndex(holds), offsetX, offsetY, load);
  }

  function roadEntries() {
    const number = (x) => x.toLocaleString("en");
    if (mode === "zone") return [[`height: 4px; background: linear-gradient(90deg, #0072b2 50%, #e69f00 0)`, "One colour a zone"]];
    if (mode === "length") {
      const limits = [0, ...data.breaks].map(number);
      const range = (i) => (i + 1 < limits.length ? `${limits[i]} – ${limits[i + 1]} m` : `over ${limits[i]} m`);
      return RAMP.map((colour, i) => [`border-top: 4px solid ${colour}`, range(i)]);
    }
    const entries = customers.breaks.map((least, level) => {
      const most = customers.breaks[level + 1] - 1;
      const range = most === least ? `${least}` : most ? `${number(least)} – ${number(most)}` : `${number(least)} or more`;
      return [`border-top: ${2 * loadWidth(level)}px solid ${loadColour(level)}`, `Load ${range}`];
    });
    return [[`border-top: 2px solid ${NO_LOAD}`, "No load"], ...entries];
  }

  function update() {
    for (const name of MODES) byId(`by-${name}`).setAttribute("aria-pressed", name === mode);
    for (const name in shown) byId(`show-${name}`)?.setAttribute("aria-pressed", shown[name]);
    const entries = roadEntries();
    if (data.unreachable.sizes.length) entries.push([`border-top: 3px dashed ${UNREACHABLE}`, "Unreachable"]);
    entries.push(["border-top: 1px solid #9aa1aa", "Zone border"]);
    entries.push([`height: 10px; background: radial-gradient(circle, ${INK} 4.5px, #0000 5px)`, "Hub"]);
    if (shown.customers) entries.push([`color: ${CUSTOMER}`, "Customer", "▪"]);
    if (shown.customers && customers.unconnected.length) entries.push([`color: ${UNREACHABLE}`, "Not connected", "■"]);
    const titles = new Map(shown.problems ? data.problems.map(({ kind, title }) => [kind, title]) : []);
    for (const [kind, [sign, colour]] of Object.entries(SIGNS)) {
      if (titles.has(kind)) entries.push([`color: ${colour}`, titles.get(kind), sign]);
    }
    byId("legend").replaceChildren(
      ...entries.map(([style, label, textContent = ""]) => {
        const item = document.createElement("li");
        item.append(Object.assign(document.createElement("i"), { style, textContent }), label);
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
  for (const name of MODES) {
    byId(`by-${name}`).addEventListener("click", () => {
      mode = name;
      update();
    });
  }
  for (const name in shown) {
    byId(`show-${name}`)?.addEventListener("click", () => {
      shown[name] = !shown[name];
      update();
    });
  }
  const visits = {};
  byId("problems").addEventListener("click", ({ target }) => {
    const kind = target.dataset.problem;
    if (!kind) return;
    const places = problems.filter((problem) => problem.kind === kind);
    visits[kind] = (visits[kind] ?? -1) + 1;
    const { title, note, at: [x, y] } = places[visits[kind] % places.length];
    const reach = 80 / data.step;
    shown.problems = true;
    update();
    fit([x - reach, y - reach, x + reach, y + reach]);
    tell(title, note, ...toScreen(x, y));
    byId("map").scrollIntoView({ block: "center" });
  });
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
  update();
})();
