// What is worked out once a plan is on the screen: each species' own best plan, and how often each
// barrier is chosen in trials. It follows planning/barriers/firmness.py, on the same random numbers.

const [COST_DRAWS, PASSABILITY_DRAWS, FISH_DRAWS] = [0, 1, 2];
/** A trial's search makes this many plans at most, and the page works this many ms before it answers clicks. */
const MOST_IN_A_TRIAL = 150_000;
const WORKING_MS = 30;

class Firmness extends EventTarget {
  constructor(plan) {
    super();
    Object.assign(this, { plan, zones: plan.zones, given: plan.given });
    this.restart();
  }

  /** Forget the last plan's trials, and make this one's a few at a time. */
  restart() {
    clearTimeout(this.timer);
    Object.assign(this, { counts: new Map(), ownBest: [], isDone: false, steps: this.plan.best ? this.work() : [].values() });
    document.body.dataset.trials = "";
    const resume = () => this.advance(WORKING_MS) || (this.timer = setTimeout(resume));
    this.timer = setTimeout(resume, 200);
  }

  /** Work for at most about so many ms, and say whether all is done. */
  advance(ms = Infinity) {
    for (const until = performance.now() + ms; !this.isDone && performance.now() < until; ) {
      if (!this.steps.next().done) continue;
      this.isDone = true;
      document.body.dataset.trials = "done";
      this.dispatchEvent(new Event("done"));
    }
    return this.isDone;
  }

  *work() {
    const { plan, zones } = this;
    for (const species of zones.species.length > 1 ? zones.species.keys() : []) {
      const { barriers } = plan.search(zones.species.map((_, other) => Number(other === species)), plan.best.budget);
      yield this.ownBest.push(zones.gains(barriers)[species]);
    }
    const artificial = new Set(where(plan.table.x.length, (at) => !plan.table.natural[at]));
    const barrierFree = zones.species.map((_, species) => zones.access(artificial, species));
    for (let trial = 0; trial < plan.vary.trials; trial++) {
      for (const at of this.chosenIn(trial, barrierFree)) this.counts.set(at, (this.counts.get(at) ?? 0) + 1);
      yield;
    }
  }

  chosenIn(trial, barrierFree) {
    const { plan, zones } = this;
    const [{ vary, weights, table }, { shuffled }] = [plan, this.given];
    /** An even draw from -1 to 1. */
    const draw = (kind, item) => (2 * shuffled[((3 * item + kind) * vary.trials + trial) % shuffled.length] + 1) / shuffled.length - 1;
    const priceOf = (at) => (plan.byCount ? 1 : plan.costOf(at) * (1 + vary.cost * draw(COST_DRAWS, table.number[at])));
    const passability = plan.withLockedInOpen().map((shares, zone) => {
      const shift = vary.passability * draw(PASSABILITY_DRAWS, table.number[zones.barrier[zone]]);
      return shares.map((share) => (share > 0 && share < 1 ? Math.min(Math.max(share + shift, 0), 1) : share));
    });
    const fish = zones.totals((part) => part.value * vary.fish ** draw(FISH_DRAWS, part.stream * weights.length + part.species));
    const perFish = weights.map((weight, species) => weight / (sum(fish.map((each, zone) => each[species] * barrierFree[species][zone])) || 1));
    const limits = { ...this.given, most_copied: this.given.most_copied_in_trials };
    const { tree } = decisionTree(zones, passability, fish.map((each) => times(each, perFish)), (at) => plan.isOpenToChoice(at), limits);
    const left = Math.max(plan.best.budget - sum([...plan.watershed.lockedIn].map(priceOf)), 0);
    return new Set(bestPlan(tree, priceOf, left, MOST_IN_A_TRIAL).barriers);
  }

  /** The share of trials that choose a barrier; NaN until they are made. */
  shareOf(at) {
    if (!(this.isDone && this.plan.best && this.plan.vary.trials)) return NaN;
    return this.plan.watershed.lockedIn.has(at) ? 1 : (this.counts.get(at) ?? 0) / this.plan.vary.trials;
  }

  /** Such as "firm, 96%". */
  textOf(at) {
    const [lock, share] = [this.plan.watershed.lockOf(at), this.shareOf(at)];
    if (lock) return `locked ${lock}`;
    if (Number.isNaN(share)) return "";
    const word = share >= this.given.firm_from ? "firm" : share >= this.given.unlikely_under ? "toss-up" : "unlikely";
    return `${word}, ${Math.round(100 * share)}%`;
  }

  /** What the trials assume. */
  note() {
    const { trials, cost, passability, fish } = this.plan.vary;
    const whole = (share) => Math.round(100 * share);
    const cancels = "An error in a species' total number of fish does not change the choice.";
    if (!(this.plan.best && trials)) return cancels;
    return (
      `In each of ${number(trials)} trials, every cost varies by up to ${whole(cost)}%, every partial passability by up to ${whole(passability)} points, ` +
      `and every stream's fish by up to ${fish}-fold. These ranges are assumed. A firm barrier is chosen in at least ${whole(this.given.firm_from)}% of them, ` +
      `and an unlikely one in under ${whole(this.given.unlikely_under)}%. ${cancels}`
    );
  }
}
