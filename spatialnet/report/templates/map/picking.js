// Finds the items at a pixel, each as { layer, item }. There are several only where marks lie on the very same spot.
// A mark under the pointer goes before the nearest mark or line within `reach` pixels, and that before an area.
const LARGEST_MARK_RADIUS = 18;

function itemsAt(layers, view, pixel, reach) {
  const place = view.toGrid(pixel);
  const box = boxAround(place, Math.max(reach, LARGEST_MARK_RADIUS) / view.zoom);
  const near = layers
    .filter((layer) => layer.answer && layer.isShown())
    .flatMap((layer) => layer.within(box).map((item) => ({ layer, item })))
    .map((found) => ({ ...found, pixels: found.layer.distanceTo(found.item, place) * view.zoom }));
  const marks = near.filter(({ layer }) => layer instanceof Marks);
  const cheapest = (candidates, cost) => candidates.sort((a, b) => cost(a) - cost(b))[0];

  const touched = marks.filter(({ layer, item, pixels }) => pixels <= layer.diameterOf(item) / 2 + 1);
  const inReach = near.filter(({ pixels }) => pixels <= reach);
  const best =
    cheapest(touched, ({ layer, item, pixels }) => pixels / layer.diameterOf(item) ** 2) ?? // A large mark lies on top.
    cheapest(inReach, ({ layer, pixels }) => (layer instanceof Areas ? reach : pixels));
  if (!marks.includes(best)) return best ? [best] : [];
  const spot = best.layer.items[best.item];
  const fromTheTop = (a, b) => layers.indexOf(b.layer) - layers.indexOf(a.layer);
  return marks.filter(({ layer, item }) => distance(layer.items[item], spot) === 0).sort(fromTheTop);
}
