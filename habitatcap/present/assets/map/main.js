// Putting the page together, and answering the pointer.

/** How near to a point and to a stream a click must be, in pixels. */
const POINT_REACH = 9;
const STREAM_REACH = 16;

// The pop-ups of layers that a user adds with folium use jQuery, but only to parse their HTML.
window.$ ??= (html) => element("div", { innerHTML: html }).children;

async function start(map) {
  document.documentElement.lang = "en";
  map.setMaxZoom(18).attributionControl.setPrefix("Leaflet");
  const data = await readData();
  showAll(map.invalidateSize(), data.bounds);
  const watershed = new Watershed(data);
  const plan = new Plan(watershed, data);
  const streams = new Streams(map, watershed, data);
  const cards = new Cards(map, streams);
  const barriers = new Barriers(cards, plan);
  new Planner(plan);
  const { pointLayers, places } = addLayers(map, cards, barriers, data);
  addLegend(map, streams, [...pointLayers, ...places]);
  byId("theme").addEventListener("change", () => cards.refresh());
  L.control.scale({ imperial: false }).addTo(map);
  addSearch(cards, barriers);
  addPaper(map, data.bounds, new Sheet(barriers));
  addBestStreams(cards);
  followPointer(map, cards, pointLayers);
  followSize(map, data.bounds);
  byId("unsupported").hidden = true;
  document.body.dataset.drawn = data.lines.count;
}

/** Fit the watershed, clear of the legend: beside it on a wide map, and above it on a narrow one. */
function showAll(map, bounds) {
  const paddingBottomRight = map.getSize().x > 700 ? [200, 20] : [10, 55];
  map.fitBounds(toBounds(bounds), { paddingTopLeft: [20, 20], paddingBottomRight, maxZoom: 15, animate: false });
}

function followPointer(map, cards, pointLayers) {
  function thingAt(latLng) {
    const { x, y } = toPlane(latLng);
    for (const points of pointLayers) {
      const at = points.nearest(x, y, POINT_REACH * metresPerPixel(map));
      if (at >= 0) return { label: points.labelOf(at), open: () => points.open(at) };
    }
    const at = cards.streams.lines.nearest(x, y, STREAM_REACH * metresPerPixel(map));
    return at < 0 ? null : { label: cards.watershed.nameOf(at), open: () => cards.showSegment(at) };
  }

  map.on("click", ({ latlng }) => (thingAt(latlng)?.open ?? (() => cards.close()))());
  if (!matchMedia("(hover: hover)").matches) return;
  const tooltip = L.tooltip({ direction: "top", offset: [0, -8] });
  map.on("mouseout movestart", () => tooltip.remove());
  map.on("mousemove", ({ latlng }) => {
    const thing = thingAt(latlng);
    map.getContainer().classList.toggle("pointing", Boolean(thing));
    if (thing) tooltip.setLatLng(latlng).setContent(typed(thing.label)).addTo(map);
    else tooltip.remove();
  });
}

/** Keep up with the map's size. One that began hidden, as in a notebook, is fitted when it shows. */
function followSize(map, bounds) {
  let wasHidden = !map.getSize().x;
  new ResizeObserver(() => {
    map.invalidateSize();
    if (wasHidden && map.getSize().x) showAll(map, bounds);
    wasHidden &&= !map.getSize().x;
  }).observe(map.getContainer());
}
