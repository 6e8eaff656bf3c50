// The layers of `estimate` and `fit`, from maps/area_map.py.
const { areas, outlines } = mapData;
const areaShapes = unpack(areas.shapes);

// An area is shown with its neighbours.
function surroundings([left, top, right, bottom]) {
  const margin = Math.max(right - left, bottom - top);
  return [left - margin, top - margin, right + margin, bottom + margin];
}

const layers = {
  areas: new Areas(areaShapes, {
    legend: areas.legend,
    answer: (item) => ({
      title: areas.titles[item],
      note: areas.notes[item],
      box: () => surroundings(areaShapes[item].box),
    }),
  }),
  outlines: new Areas(unpack(outlines.shapes), { legend: outlines.legend }),
};
new ReportMap(layers, layers.areas);
