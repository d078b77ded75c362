// Reading the page's data, which map_data.py packs, into arrays.

const ARRAY_TYPES = {
  uint8: Uint8Array,
  int32: Int32Array,
  float32: Float32Array,
  float64: Float64Array,
};

async function unpackedArray({ dtype, bytes }) {
  const text = atob(bytes);
  const deflated = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) deflated[at] = text.charCodeAt(at);
  const stream = new Response(deflated).body.pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const size = ARRAY_TYPES[dtype].BYTES_PER_ELEMENT;
  const count = planes.length / size;
  const joined = new Uint8Array(planes.length);
  for (let plane = 0; plane < size; plane++) {
    for (let at = 0; at < count; at++) joined[at * size + plane] = planes[plane * count + at];
  }
  return new ARRAY_TYPES[dtype](joined.buffer);
}

async function readData() {
  const data = JSON.parse(byId("map-data").textContent);
  const ofSpecies = data.species.flatMap(({ segments, barriers }) => [segments, barriers]);
  const tables = [data.lines, data.segments, data.barriers, data.braids, data.zones, data.plan, ...ofSpecies, ...data.surroundings.map(({ lines }) => lines)];
  const unpacking = tables.flatMap((table) =>
    Object.keys(table)
      .filter((name) => table[name]?.dtype)
      .map(async (name) => (table[name] = await unpackedArray(table[name]))),
  );
  await Promise.all(unpacking);
  for (const each of data.surroundings) each.lines = new Lines(each.lines);
  return { ...data, lines: new Lines(data.lines) };
}

/** The numbers from zero up to `count` that pass a test. */
function where(count, test) {
  const found = [];
  for (let at = 0; at < count; at++) if (test(at)) found.push(at);
  return found;
}

/** The segments' shapes in Web Mercator metres. A box is [west, south, east, north]. */
class Lines {
  constructor({ counts, x, y }) {
    for (let at = 1; at < x.length; at++) {
      x[at] += x[at - 1];
      y[at] += y[at - 1];
    }
    Object.assign(this, { x, y, count: counts.length });
    this.first = new Int32Array(this.count + 1);
    this.boxes = new Float64Array(4 * this.count);
    counts.forEach((count, line) => {
      const [from, to] = [this.first[line], this.first[line] + count];
      this.first[line + 1] = to;
      this.boxes.set(boxAround(x, y, from, to), 4 * line);
    });
  }

  meets(line, box) {
    const own = this.boxes;
    const at = 4 * line;
    return own[at] <= box[2] && own[at + 2] >= box[0] && own[at + 1] <= box[3] && own[at + 3] >= box[1];
  }

  boxOf(lines) {
    const corners = (side) => lines.flatMap((line) => [0, 2].map((end) => this.boxes[4 * line + side + end]));
    return boxAround(corners(0), corners(1));
  }

  /** The line nearest to a point and within `reach` of it, or -1. */
  nearest(x, y, reach) {
    const box = [x - reach, y - reach, x + reach, y + reach];
    let found = -1;
    for (const line of where(this.count, (each) => this.meets(each, box))) {
      for (let at = this.first[line] + 1; at < this.first[line + 1]; at++) {
        const ends = [at - 1, at].map((end) => L.point(this.x[end], this.y[end]));
        const distance = L.LineUtil.pointToSegmentDistance(L.point(x, y), ...ends);
        if (distance < reach) [found, reach] = [line, distance];
      }
    }
    return found;
  }
}

function boxAround(x, y, from = 0, to = x.length) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (let at = from; at < to; at++) {
    box[0] = Math.min(box[0], x[at]);
    box[1] = Math.min(box[1], y[at]);
    box[2] = Math.max(box[2], x[at]);
    box[3] = Math.max(box[3], y[at]);
  }
  return box;
}
