// What fish can reach with some barriers fixed. It follows network/passage/access.py: the product of the
// passabilities below a segment, by the most open path.

class Watershed extends EventTarget {
  constructor({ segments, barriers, braids, streams, species }) {
    super();
    Object.assign(this, { segments, barriers, streams, species, count: segments.downstream.length });
    /** For a segment above a braid, the minor arms by which fish can also enter it. */
    this.arms = new Map();
    braids[1].forEach((above, link) => this.arms.set(above, [...(this.arms.get(above) ?? []), braids[0][link]]));
    this.order = inOrderFromTheSea(this.count, (at) => [segments.downstream[at], ...(this.arms.get(at) ?? [])].filter((way) => way >= 0));
    /** The barriers that are ticked or locked, and the passabilities that the planner supposes. */
    Object.assign(this, { fixed: new Set(), lockedIn: new Set(), lockedOut: new Set(), edits: new Map() });
    this.show(0);
  }

  /** Make the segments' and barriers' columns those of one species. */
  show(number) {
    Object.assign(this, { shownNumber: number, shown: this.species[number] });
    Object.assign(this.segments, this.shown.segments);
    Object.assign(this.barriers, this.shown.barriers);
    this.hasSpawners = !this.shown.scale.in_km;
    this.takeUpEdits();
    this.dispatchEvent(new Event("species"));
  }

  takeUpEdits() {
    this.access = this.accessToday = this.accessWith(new Set());
  }

  passabilityOf(at, species = this.shownNumber) {
    const { status, passability } = this.species[species].barriers;
    return status[at] === "placed" ? (this.edits.get(at) ?? passability[at]) : 1;
  }

  /** That of the species that it stops most. */
  leastPassabilityOf(at) {
    return Math.min(...this.species.map((_, species) => this.passabilityOf(at, species)));
  }

  /** Whether a barrier stops some fish, and could be made not to. */
  canFix(at) {
    return Boolean(this.barriers.structure[at]) && this.leastPassabilityOf(at) < 1;
  }

  /** The structures that nobody has assessed. */
  unassessed() {
    const { structure, natural, assessed } = this.barriers;
    return where(structure.length, (at) => structure[at] && !natural[at] && !assessed[at]);
  }

  /** "in", "out" or nothing. */
  lockOf(at) {
    if (this.lockedIn.has(at)) return "in";
    return this.lockedOut.has(at) ? "out" : "";
  }

  setLock(at, lock) {
    this.lockedIn[lock === "in" ? "add" : "delete"](at);
    this.lockedOut[lock === "out" ? "add" : "delete"](at);
  }

  accessWith(fixed) {
    const { downstream, connected } = this.segments;
    const access = new Float64Array(this.count).fill(1);
    this.barriers.segment.forEach((segment, at) => {
      if (segment >= 0 && !fixed.has(at)) access[segment] *= this.passabilityOf(at);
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

  /** Those that are locked in are always fixed, and those locked out never. */
  fixOnly(barriers) {
    this.fixed = new Set([...barriers, ...this.lockedIn].filter((at) => !this.lockedOut.has(at)));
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
    const { natural, segment } = this.barriers;
    return where(natural.length, (at) => !natural[at] && path.has(segment[at]) && this.canFix(at));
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
