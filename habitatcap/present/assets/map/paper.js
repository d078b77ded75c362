// The map on paper: the whole watershed drawn again, whatever the window shows and the page's shape.

/** The longer side of the drawing. It is smaller on a decision page, so that its names stay legible. */
const [PAPER_PIXELS, SHEET_PIXELS] = [760, 380];
const PAPER_DENSITY = 2.5;

function addPaper(map, bounds, sheet) {
  const draw = () => {
    const sites = sheet.write();
    const [width, height] = [bounds[2] - bounds[0], bounds[3] - bounds[1]].map((side) => Math.max(side, 500));
    const metres = (1.08 * Math.max(width, height)) / (sites.length ? SHEET_PIXELS : PAPER_PIXELS);
    const size = L.point(width / metres + 200, height / metres + 70).round(); // With room for names.
    const centre = L.point((bounds[0] + bounds[2]) / 2, (bounds[1] + bounds[3]) / 2);
    const view = viewAround(centre, metres, size, 0);
    const context = contextOf(byId("paper").querySelector("canvas"), size, PAPER_DENSITY);
    const layers = [];
    map.eachLayer((layer) => layer.draw && layers.push(layer));
    for (const layer of layers.sort((a, b) => a.depth - b.depth)) layer.draw(context, view);
    drawSites(context, view, sites.slice(0, SITES_NAMED).map((at) => L.point(view.x(sheet.table.x[at]), view.y(sheet.table.y[at]))));
    drawScale(context, view, toLatLng(centre.x, centre.y).lat);
    const keys = ["summary", "ul"].map((tag) => byId("legend").querySelector(tag));
    byId("paper").querySelector("figcaption").replaceChildren(element("b", {}, `${capitalised(sheet.watershed.shown.name)}: ${keys[0].firstChild.textContent.toLowerCase()}`), keys[1].cloneNode(true));
  };
  addEventListener("beforeprint", draw);
  matchMedia("print").addEventListener("change", ({ matches }) => matches && draw());
}

/** Each site's number, beside it where the place itself is taken by another's. */
function drawSites(context, view, spots) {
  const radius = spots.length > SITES_IN_FULL ? 7.5 : 10;
  const taken = [];
  const around = (spot) => Array.from({ length: 60 }, (_, turn) => spot.add(L.point(Math.cos(2.4 * turn), Math.sin(2.4 * turn)).multiplyBy(1.3 * radius * turn ** 0.5)));
  const isFree = (place) => L.bounds([radius, radius], view.size.subtract([radius, radius])).contains(place) && taken.every((other) => other.distanceTo(place) > 2 * radius);
  for (const spot of spots) {
    taken.push(around(spot).find(isFree) ?? spot);
    Object.assign(context, { strokeStyle: "#00664a", lineWidth: 2 }).beginPath();
    context.moveTo(spot.x, spot.y);
    context.lineTo(taken.at(-1).x, taken.at(-1).y);
    context.stroke();
  }
  context.save();
  Object.assign(context, { font: `bold ${1.2 * radius}px sans-serif`, textAlign: "center", textBaseline: "middle", strokeStyle: "#fff" });
  taken.forEach(({ x, y }, turn) => {
    Object.assign(context, { fillStyle: "#00664a" }).beginPath();
    context.arc(x, y, radius, 0, 2 * Math.PI);
    context.fill();
    context.stroke();
    Object.assign(context, { fillStyle: "#fff" }).fillText(turn + 1, x, y + 1, 1.8 * radius);
  });
  context.restore();
}

/** A bar of a round length, true at the map's centre, and which way is north. */
function drawScale(context, { metres, size }, latitude) {
  const kmPerPixel = (metres * Math.cos((latitude * Math.PI) / 180)) / 1000;
  const power = 10 ** Math.floor(Math.log10(120 * kmPerPixel));
  const km = power * [5, 2, 1].find((step) => step * power <= 120 * kmPerPixel);
  Object.assign(context, { fillStyle: "#1d2a33", font: "13px sans-serif", textBaseline: "bottom" });
  context.fillRect(10, size.y - 12, km / kmPerPixel, 2);
  context.fillText(`${number(km)} km`, 10, size.y - 15);
  context.fillText("▲ N", size.x - 40, 24);
}
