// The layers of `design`, from maps/design_map.py, which explains the forest of steps.
const { roads, zones, trenches, sites, homes, drops, steps, changes } = mapData;
const LIT_HOME = { ...LIT, shape: "dot", size: 6 };
// Farther out, drops are shorter than the marks at their ends.
const DROPS_FROM_METRES_PER_PIXEL = 3;

const stepsBelow = steps.up.map(() => []);
steps.up.forEach((up, step) => stepsBelow[up]?.push(step));
const dropsOfHome = homes.points.map(() => []);
drops.home.forEach((home, drop) => dropsOfHome[home].push(drop));

const isSite = (step) => step < sites.points.length;
const itemsWhere = (values, isWanted) => values.flatMap((value, item) => (isWanted(value) ? [item] : []));

// From a step to the top site.
function routeFrom(step) {
  const route = [];
  for (let here = step; here >= 0; here = steps.up[here]) route.push(here);
  return route;
}

function withAllBelow(firstSteps) {
  const found = new Set(firstSteps);
  for (const step of found) for (const below of stepsBelow[step]) found.add(below);
  return found;
}

function lightUp(litSteps, litDrops) {
  const litTrenches = new Set([...litSteps].map((step) => steps.trench[step]).filter((trench) => trench >= 0));
  return [
    layers.trenches.only(litTrenches, LIT),
    layers.drops.only(litDrops, { ...LIT, size: 1.2 }),
    layers.homes.only(litDrops.map((drop) => drops.home[drop]), LIT_HOME),
    layers.sites.only([...litSteps].filter(isSite)),
  ];
}

function lightAllBelow(firstSteps) {
  const below = withAllBelow(firstSteps);
  return lightUp(below, itemsWhere(drops.step, (step) => below.has(step)));
}

// The box of what is lit, and of one point more.
function boxOfLit([litTrenches, , litHomes], point) {
  return boxOf([point, ...litHomes.items, ...litTrenches.items.flatMap(({ parts }) => parts.flat())]);
}

function phaseInWords(phases, item) {
  if (!phases) return "";
  return phases[item] ? `It is in phase ${phases[item]}.` : "It is built.";
}

function aboutHome(home) {
  const title = `Customer ${homes.names[home]}`;
  const own = dropsOfHome[home];
  if (!own.length) return { title, note: `Not connected: ${textOf(homes.reasons, home)}.` };
  const routes = own.map((drop) => routeFrom(drops.step[drop]));
  const through = routes[0].filter(isSite).map((site) => sites.names[site]);
  const top = through.pop();
  const note = sentences(
    `Its route to ${top} is ${metres(homes.lengths[home])} long.`,
    through.length && `It goes through ${through.join(" and ")}.`,
    `The loss is ${number(homes.losses[home], 1)} dB, and its share of the cost is ${number(homes.costs[home])}.`,
    homes.homes[home] > 1 && `It has ${counted(homes.homes[home], "home")}.`,
    own.length > 1 && `The length is that of the first of its ${own.length} drops, and the loss is the highest.`,
    phaseInWords(homes.phases, home),
  );
  const light = () => lightUp(routes.flat(), own);
  return { title, note, light, box: () => boxOfLit(light(), homes.points[home]) };
}

function aboutSite(site) {
  const [, parent] = routeFrom(site).filter(isSite);
  const note = sentences(
    `It serves ${counted(sites.customers[site], "customer")} with ${counted(sites.homes[site], "home")},`,
    `and costs ${number(sites.costs[site])}.`,
    parent !== undefined && `It is ${metres(sites.lengths[site])} from ${sites.names[parent]}.`,
    phaseInWords(sites.phases, site),
  );
  const light = () => lightAllBelow([site]);
  return { title: sites.names[site], note, light, box: () => boxOfLit(light(), sites.points[site]) };
}

function aboutTrench(trench) {
  const note = sentences(
    `A cut here would darken ${counted(trenches.homes[trench], "home")}.`,
    `This stretch of ${metres(trenches.lengths[trench])} holds ${counted(trenches.fibres[trench], "fibre")},`,
    `and costs ${number(trenches.costs[trench])}.`,
    phaseInWords(trenches.phases, trench),
  );
  const light = () => lightAllBelow(itemsWhere(steps.trench, (other) => other === trench));
  return { title: "Trench", note, light, box: () => boxOfLit(light(), layers.trenches.items[trench].parts[0][0]) };
}

function aboutChange(item) {
  const [name, before, after] = [changes.name, changes.before, changes.after].map((column) => textOf(column, item));
  const note = sentences(
    name && `${name}.`,
    before && `It was served by ${before}.`,
    after && `It is now served by ${after}.`,
    changes.lengths[item] !== null && `${metres(changes.lengths[item])}.`,
  );
  return { title: changes.legend.symbols[changes.legend.classes[item]].label, note };
}

// What has no phase, as a customer who is left out, is always drawn.
const isBuiltBy = (phases) => (item) => !(phases?.[item] > state.phase);
const isSwitchedOn = (name) => () => state.shown[name];
const dropShapes = drops.starts.map((start, drop) => shapeOf([[start, homes.points[drops.home[drop]]]]));

class Drops extends Lines {
  paint(pen, view) {
    if (view.metresPerPixel < DROPS_FROM_METRES_PER_PIXEL) super.paint(pen, view);
  }
}

const layers = {
  zones: new Areas(unpack(zones.shapes), {
    legend: zones.legend,
    isShown: isSwitchedOn("zones"),
    has: isBuiltBy(zones.phases),
  }),
  roads: new Lines(unpack(roads.shapes), { legend: roads.legend, isShown: isSwitchedOn("roads") }),
  drops: new Drops(dropShapes, {
    legend: drops.legend,
    isShown: isSwitchedOn("homes"),
    has: (drop) => isBuiltBy(homes.phases)(drops.home[drop]),
  }),
  trenches: new Lines(unpack(trenches.shapes), { has: isBuiltBy(trenches.phases), answer: aboutTrench }),
  problems: problemLayer(mapData.problems),
  homes: new Marks(homes.points, {
    legend: homes.legend,
    isShown: isSwitchedOn("homes"),
    has: isBuiltBy(homes.phases),
    answer: aboutHome,
  }),
  changes: new Lines(unpack(changes.shapes), {
    legend: changes.legend,
    isShown: isSwitchedOn("changes"),
    answer: aboutChange,
  }),
  sites: new Marks(sites.points, {
    legend: sites.legend,
    labels: sites.names,
    has: isBuiltBy(sites.phases),
    answer: aboutSite,
  }),
};
Object.defineProperty(layers.trenches, "legend", { get: () => trenches.colourings[state.mode] });
new ReportMap(layers, layers.sites);
