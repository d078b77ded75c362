// A map layer that is one canvas. Leaflet's own shapes are too slow by the ten thousand.

const toPlane = (latLng) => L.CRS.EPSG3857.project(latLng);
const toLatLng = (x, y) => L.CRS.EPSG3857.unproject(L.point(x, y));
const toBounds = (box) => L.latLngBounds(toLatLng(box[0], box[1]), toLatLng(box[2], box[3]));

function metresPerPixel(map) {
  return (2 * Math.PI * L.Projection.SphericalMercator.R) / L.CRS.EPSG3857.scale(map.getZoom());
}

/** How far the canvas runs beyond each edge of the map, as a share of the map. */
const OVERHANG = 0.15;

/** A layer drawn by `draw(context, view)` whenever the map has moved or `redraw()` is called. */
function canvasLayer(map, name, zIndex, draw) {
  const canvas = element("canvas", { id: `${name}-canvas` });
  canvas.style.zIndex = zIndex;
  // This overlay takes any element, and stretches it while the map zooms.
  const layer = L.svgOverlay(canvas, map.getBounds());
  layer.redraw = () => {
    const size = map.getSize().multiplyBy(1 + 2 * OVERHANG).round();
    if (!map.hasLayer(layer) || !size.x || !size.y) return;
    const centre = toPlane(map.containerPointToLatLng(map.getSize().divideBy(2)));
    const view = viewAround(centre, metresPerPixel(map), size, OVERHANG);
    layer.setBounds(toBounds(view.box));
    draw(contextOf(canvas, size, Math.min(window.devicePixelRatio || 1, 2)), view);
  };
  map.on("moveend", layer.redraw);
  return Object.assign(layer, { draw, depth: zIndex }).on("add", layer.redraw);
}

/** A canvas's `box` in metres, and the functions `x` and `y` from metres to its pixels. */
function viewAround(centre, metres, size, overhang) {
  const [across, up] = [(size.x * metres) / 2, (size.y * metres) / 2];
  const box = [centre.x - across, centre.y - up, centre.x + across, centre.y + up];
  return { box, metres, size, overhang, x: (x) => (x - box[0]) / metres, y: (y) => (box[3] - y) / metres };
}

/** Empty a canvas, and give it a size with `density` of its own pixels to each. */
function contextOf(canvas, size, density) {
  const context = Object.assign(canvas, { width: size.x * density, height: size.y * density }).getContext("2d");
  context.scale(density, density);
  return Object.assign(context, { lineCap: "round", lineJoin: "round" });
}

/** Stroke some lines, leaving out the vertices that fall within a pixel of the last. */
function strokeLines(context, view, lines, members, colour, width) {
  Object.assign(context, { strokeStyle: colour, lineWidth: width });
  members.forEach((line, count) => {
    if (count % 200 === 0) context.beginPath();
    const [first, last] = [lines.first[line], lines.first[line + 1] - 1];
    context.moveTo(view.x(lines.x[first]), view.y(lines.y[first]));
    for (let at = first + 1, drawn = first; at <= last; at++) {
      const step = Math.abs(lines.x[at] - lines.x[drawn]) + Math.abs(lines.y[at] - lines.y[drawn]);
      if (step < 1.5 * view.metres && at < last) continue;
      context.lineTo(view.x(lines.x[at]), view.y(lines.y[at]));
      drawn = at;
    }
    // One huge path is far slower to stroke than many short ones.
    if (count % 200 === 199 || count === members.length - 1) context.stroke();
  });
}
