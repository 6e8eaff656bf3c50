// The layers of `analyze` and `plan`, from maps/analysis_map.py.

// The length grows along each road, so a road is cut and changes its colour exactly where it passes a limit.
function cutAtLimits(shapes, starts, limits) {
  const pieces = [];
  const classes = [];
  shapes.forEach(({ parts: [line] }, road) => {
    let length = starts[road];
    let level = limits.filter((limit) => limit <= length).length;
    let piece = [line[0]];
    const endPiece = () => {
      pieces.push(shapeOf([piece]));
      classes.push(level);
    };
    for (let i = 1; i < line.length; i++) {
      const [x0, y0] = line[i - 1];
      const [x1, y1] = line[i];
      const span = distance(line[i - 1], line[i]) * mapData.step;
      while (length + span > limits[level]) {
        const share = (limits[level] - length) / span;
        const cut = [x0 + share * (x1 - x0), y0 + share * (y1 - y0)];
        piece.push(cut);
        endPiece();
        piece = [cut];
        level++;
      }
      piece.push(line[i]);
      length += span;
    }
    endPiece();
  });
  return { pieces, classes };
}

function analysisLayers({ roads, unreachable, zones, hubs, loads, customers, problems }) {
  const inMode = (mode) => () => state.mode === mode;
  const roadShapes = unpack(roads.shapes);
  const zoneShapes = unpack(zones.shapes);
  const { pieces, classes } = cutAtLimits(roadShapes, roads.starts, roads.limits);
  const hubOfCustomer = (item) => textOf(customers.hubs, item);

  function aboutHub(hub) {
    const zone = zoneShapes[hub];
    const light = () => {
      const own = customers?.names.flatMap((_, item) => (hubOfCustomer(item) === hubs.names[hub] ? [item] : []));
      const border = layers.zones.only([hub], { ...LIT, shape: "outline", size: 2 });
      return [border, own && layers.customers.only(own), layers.hubs.only([hub])].filter(Boolean);
    };
    const box = () => (zone.parts.length ? zone.box : layers.hubs.boxOf(hub));
    return { title: `Hub ${hubs.names[hub]}`, note: hubs.notes[hub], light, box };
  }

  function aboutCustomer(item) {
    const title = `Customer ${customers.names[item]}`;
    const hub = hubOfCustomer(item);
    if (hub === undefined) return { title, note: `Not connected: ${textOf(customers.reasons, item)}.` };
    const target = customers.legend.symbols[customers.legend.classes[item]].label.toLowerCase();
    return { title, note: `Hub ${hub}, ${number(customers.lengths[item], 1)} m along the roads: ${target}.` };
  }

  const layers = {
    tints: new Areas(zoneShapes, { legend: zones.tints, isShown: inMode("zone") }),
    zones: new Areas(zoneShapes, { legend: zones.borders, answer: aboutHub }),
    unreachable: new Lines(unpack(unreachable.shapes), { legend: unreachable.legend }),
    byLength: new Lines(pieces, { legend: { ...roads.byLength, classes }, isShown: inMode("length") }),
    byZone: new Lines(roadShapes, { legend: roads.byZone, isShown: inMode("zone") }),
  };
  if (customers) {
    layers.unloaded = new Lines(roadShapes, { legend: loads.none, isShown: inMode("load") });
    layers.loaded = new Lines(unpack(loads.shapes), {
      legend: loads.legend,
      isShown: inMode("load"),
      answer: (item) => ({ title: "Street", note: `It carries ${counted(loads.counts[item], "customer")}.` }),
    });
  }
  layers.problems = problemLayer(problems);
  if (customers) {
    const isShown = () => state.shown.customers;
    layers.customers = new Marks(customers.points, { legend: customers.legend, isShown, answer: aboutCustomer });
  }
  layers.hubs = new Marks(hubs.points, { legend: hubs.legend, labels: hubs.names, answer: aboutHub });
  return layers;
}

const layers = analysisLayers(mapData);
new ReportMap(layers, layers.hubs);
