// Drawing the streams in the colours of a theme, with their names and a highlight.

/** How far up a stream its name may go, the best first, and how much map each name needs. */
const LABEL_SHARES = [0.5, 0.65, 0.35, 0.8, 0.25, 0.9];
const PIXELS_PER_LABEL = 60000;

const LEADER = 14;

const labelBox = (left, width) => L.bounds(left.add([0, -10]), left.add([width, 10]));

/** A name in its box, with a short line to the spot on its stream. */
function drawLabel(context, label, { spot, box }) {
  context.strokeText(label, box.min.x, spot.y);
  context.fillText(label, box.min.x, spot.y);
  context.fillRect(spot.x, spot.y - 0.4, Math.sign(box.min.x - spot.x) * (LEADER - 2), 0.8);
}

class Streams {
  constructor(map, watershed, { lines }) {
    Object.assign(this, { watershed, lines, theme: watershed.shown.themes[0] });
    this.highlight = { members: [], segment: -1 };
    this.named = watershed.byStream().filter(({ members }) => watershed.segments.named[members[0]]);
    this.glow = canvasLayer(map, "highlight", 1, (...on) => this.drawHighlight(...on)).addTo(map);
    this.layer = canvasLayer(map, "streams", 2, (...on) => this.draw(...on)).addTo(map);
    this.names = canvasLayer(map, "names", 9, (...on) => this.drawNames(...on)).addTo(map);
    watershed.addEventListener("change", this.layer.redraw);
  }

  setTheme(theme) {
    this.theme = theme;
    this.layer.redraw();
  }

  setHighlight(members = [], segment = -1) {
    this.highlight = { members, segment };
    this.glow.redraw();
  }

  /** A segment's swatch in the current theme. */
  swatchOf(at) {
    const { key, breaks, classes, others, on_habitat } = this.theme;
    const { segments, access } = this.watershed;
    if (on_habitat && !(segments.suitable[at] && access[at] > 0)) {
      return others[segments.suitable[at] ? 0 : access[at] > 0 ? 1 : 2];
    }
    const value = this.valueOf(key, at);
    if (Number.isNaN(value)) return others[0];
    let level = 0;
    while (level < breaks.length && value >= breaks[level]) level++;
    return classes[level];
  }

  valueOf(key, at) {
    const { segments, access } = this.watershed;
    if (key === "capacity") return (1000 * segments.habitat_capacity[at] * access[at]) / segments.length_m[at];
    if (key === "access" || key === "habitat") return access[at];
    return segments[key === "uncertainty" ? "upper_factor" : key][at];
  }

  draw(context, view) {
    const visible = where(this.lines.count, (at) => this.lines.meets(at, view.box));
    const { classes, others } = this.theme;
    const swatches = [...others, ...classes].sort((a, b) => b[2] - a[2]);
    const groups = new Map(swatches.map((swatch) => [swatch, new Map()]));
    for (const at of visible) {
      const [byWeight, weight] = [groups.get(this.swatchOf(at)), this.watershed.segments.weight[at]];
      if (!byWeight.has(weight)) byWeight.set(weight, []);
      byWeight.get(weight).push(at);
    }
    const thinning = Math.min(1, ((view.size.x * view.size.y) / 350 / visible.length) ** 0.3);
    for (const [[, colour, faint], byWeight] of groups) {
      for (const [weight, members] of byWeight) {
        const width = thinning * (faint ? 0.3 + 0.7 * weight : 1 + 1.1 * weight);
        strokeLines(context, view, this.lines, members, colour, width);
      }
    }
  }

  drawHighlight(context, view) {
    const { members, segment } = this.highlight;
    const visible = members.filter((at) => this.lines.meets(at, view.box));
    strokeLines(context, view, this.lines, visible, "#ffe680", visible.length > 4000 ? 4 : 10);
    if (segment < 0) return;
    strokeLines(context, view, this.lines, [segment], "#111", 17);
    strokeLines(context, view, this.lines, [segment], "#fff", 13);
  }

  /** Name the chief streams in view, each where it hides the least habitat. */
  drawNames(context, view) {
    const font = `italic 13px ${getComputedStyle(document.body).fontFamily}`;
    Object.assign(context, { font, fillStyle: "#1d2a33", strokeStyle: "#fff", lineWidth: 3.5, textBaseline: "middle" });
    const { x, y, first, count } = this.lines;
    const inView = (at) => this.lines.meets(at, view.box);
    const topOf = (at) => L.point(view.x(x[first[at]]), view.y(y[first[at]]));
    const habitat = where(count, (at) => this.watershed.segments.suitable[at] && inView(at)).map(topOf);
    const hidden = (box) => habitat.reduce((sum, point) => sum + box.contains(point), 0);
    const margin = view.size.multiplyBy(view.overhang / (1 + 2 * view.overhang));
    const shown = L.bounds(margin, view.size.subtract(margin));
    const taken = [];
    for (const { name, members } of this.named) {
      const visible = members.filter(inView);
      if (!visible.length) continue;
      const label = shortened(name, 30);
      const width = context.measureText(label).width;
      const [best] = LABEL_SHARES.map((share) => topOf(visible[Math.floor(share * visible.length)]))
        .flatMap((spot) => [LEADER, -LEADER - width].map((left) => ({ spot, box: labelBox(spot.add([left, 0]), width) })))
        .filter(({ box }) => shown.contains(box) && !taken.some((other) => other.intersects(box)))
        .map((place) => ({ ...place, cost: hidden(place.box) }))
        .sort((a, b) => a.cost - b.cost);
      if (!best) continue;
      drawLabel(context, label, best);
      if (taken.push(best.box) * PIXELS_PER_LABEL >= view.size.x * view.size.y) break;
    }
  }
}
