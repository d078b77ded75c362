// What makes the map a place: the watershed's outline, lakes, roads and outlets.

/** Each kind of surroundings as a layer, by its name, with its entry for the legend. */
function placeLayers(map, { surroundings }) {
  const layerOf = ({ label, colour, width, filled, lines }) => {
    const layer = canvasLayer(map, label.toLowerCase().replace(/\W/g, "-"), 0, (context, view) => {
      const visible = where(lines.count, (at) => lines.meets(at, view.box));
      if (!filled) return strokeLines(context, view, lines, visible, colour, width);
      context.fillStyle = colour;
      for (const line of visible) {
        strokeLines(context, view, lines, [line], colour, width);
        context.fill();
      }
    });
    const symbol = { label, colour, shape: filled ? "square" : "line faint" };
    return { layer: layer.addTo(map), symbols: () => (map.hasLayer(layer) ? [symbol] : []) };
  };
  return Object.fromEntries(surroundings.map((each) => [each.label, layerOf(each)]));
}

function outletLayer(map, cards, { outlets, outlet_symbol }) {
  const { segment, x, y } = outlets;
  const labelOf = (at) => `Outlet of ${cards.watershed.nameOf(segment[at])}`;
  return new Points(map, "outlets", 3, { x, y, labelOf, symbolOf: () => outlet_symbol, open: (at) => cards.showSegment(segment[at]) });
}
