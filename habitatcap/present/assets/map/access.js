// What fish can reach with some barriers fixed. It follows network/passage/access.py: the product of the
// passabilities below a segment, by the most open path.

class Watershed extends EventTarget {
  constructor({ segments, barriers, braids, streams, scale }) {
    super();
    Object.assign(this, { segments, barriers, streams, scale, count: segments.downstream.length });
    this.hasSpawners = !segments.habitat_capacity.some(Number.isNaN);
    /** For a segment above a braid, the minor arms by which fish can also enter it. */
    this.arms = new Map();
    braids[1].forEach((above, link) => this.arms.set(above, [...(this.arms.get(above) ?? []), braids[0][link]]));
    this.order = this.fromTheSea();
    this.fixed = new Set();
    this.access = this.accessToday = this.accessWith(this.fixed);
    this.today = this.totals();
  }

  /** The segments, each after all those by which it can be entered. */
  fromTheSea() {
    const { downstream } = this.segments;
    const waysIn = (at) => [downstream[at], ...(this.arms.get(at) ?? [])].filter((way) => way >= 0);
    const waiting = new Int32Array(this.count);
    for (let at = 0; at < this.count; at++) for (const way of waysIn(at)) waiting[way]++;
    const order = where(this.count, (at) => !waiting[at]);
    for (const at of order) for (const way of waysIn(at)) if (!--waiting[way]) order.push(way);
    return order.reverse();
  }

  accessWith(fixed) {
    const { downstream, connected } = this.segments;
    const { acting, segment, passability } = this.barriers;
    const access = new Float64Array(this.count).fill(1);
    acting.forEach((acts, at) => {
      if (acts && !fixed.has(at)) access[segment[at]] *= passability[at];
    });
    for (const at of this.order) {
      let arriving = downstream[at] < 0 ? 1 : access[downstream[at]];
      if (this.arms.has(at)) arriving = Math.max(arriving, ...this.arms.get(at).map((arm) => access[arm]));
      access[at] *= arriving;
    }
    return access.map((share, at) => share * connected[at]);
  }

  /** Mark barriers as fixed, or as not. The listeners are told. */
  setFixed(barriers, isFixed) {
    this.fixOnly(isFixed ? [...this.fixed, ...barriers] : [...this.fixed].filter((at) => !barriers.includes(at)));
  }

  fixOnly(barriers) {
    this.fixed = new Set(barriers);
    this.access = this.accessWith(this.fixed);
    this.dispatchEvent(new Event("change"));
  }

  /** Spawners, and spawning length: in reach, out of reach, and weighted by the fish that get there. */
  totals(members = this.order, access = this.access) {
    const { habitat_capacity, suitable, length_m } = this.segments;
    const totals = { capacity: 0, km: 0, closedKm: 0, weightedKm: 0 };
    for (const at of members) {
      totals.capacity += habitat_capacity[at] * access[at];
      const km = (suitable[at] * length_m[at]) / 1000;
      totals[access[at] > 0 ? "km" : "closedKm"] += km;
      totals.weightedKm += km * access[at];
    }
    return totals;
  }

  /** The totals as things are today, and what the barriers that are ticked would add to them. */
  todayAndGain(members) {
    const today = this.totals(members, this.accessToday);
    const planned = this.fixed.size ? this.totals(members) : today;
    return { ...today, gain: planned.capacity - today.capacity, gainKm: planned.km - today.km };
  }

  /** A gain in capacity, and the same in km, as a percentage of the barrier-free whole. */
  percentOf(capacity, km) {
    return (100 * (this.scale.in_km ? km : capacity)) / (this.scale.barrier_free || NaN);
  }

  /** The spawners that a gain in capacity adds to a good year, once the habitat has filled. */
  goodYearOf(capacity) {
    return capacity * (this.scale.good_year_per_capacity ?? NaN);
  }

  /** A segment and all that drain through it. */
  above(segment) {
    const inside = new Uint8Array(this.count);
    const { downstream } = this.segments;
    return this.order.filter((at) => (inside[at] = at === segment || inside[downstream[at]] === 1));
  }

  /** The artificial barriers that can be fixed on the main path from a segment to its outlet. */
  barriersBelow(start) {
    const path = new Set();
    for (let at = start; at >= 0; at = this.segments.downstream[at]) path.add(at);
    const { fixable, natural, segment } = this.barriers;
    return where(fixable.length, (at) => fixable[at] && !natural[at] && path.has(segment[at]));
  }

  /** Each stream's name, segments and today's totals, those with the most first. */
  byStream() {
    if (!this.members) {
      this.members = this.streams.map(() => []);
      this.segments.stream.forEach((stream, at) => this.members[stream].push(at));
    }
    const rows = this.members.map((members, at) => ({ name: this.streams[at], members, ...this.todayAndGain(members) }));
    return rows.sort((a, b) => b.capacity - a.capacity || b.gain - a.gain || b.km - a.km || b.members.length - a.members.length);
  }

  nameOf(segment) {
    return this.streams[this.segments.stream[segment]];
  }
}
