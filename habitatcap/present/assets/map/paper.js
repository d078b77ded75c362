// The map on paper: the whole watershed drawn again, whatever the window shows and the page's shape.

const PAPER_PIXELS = 760;
const PAPER_DENSITY = 2.5;

function addPaper(map, bounds) {
  const draw = () => {
    const [width, height] = [bounds[2] - bounds[0], bounds[3] - bounds[1]].map((side) => Math.max(side, 500));
    const metres = (1.08 * Math.max(width, height)) / PAPER_PIXELS;
    const size = L.point(width / metres + 200, height / metres + 70).round(); // With room for names.
    const centre = L.point((bounds[0] + bounds[2]) / 2, (bounds[1] + bounds[3]) / 2);
    const view = viewAround(centre, metres, size, 0);
    const context = contextOf(byId("paper").querySelector("canvas"), size, PAPER_DENSITY);
    const layers = [];
    map.eachLayer((layer) => layer.draw && layers.push(layer));
    for (const layer of layers.sort((a, b) => a.depth - b.depth)) layer.draw(context, view);
    drawScale(context, view, toLatLng(centre.x, centre.y).lat);
    const keys = ["summary", "ul"].map((tag) => byId("legend").querySelector(tag));
    byId("paper").querySelector("figcaption").replaceChildren(element("b", {}, keys[0].firstChild.textContent), keys[1].cloneNode(true));
  };
  addEventListener("beforeprint", draw);
  matchMedia("print").addEventListener("change", ({ matches }) => matches && draw());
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
