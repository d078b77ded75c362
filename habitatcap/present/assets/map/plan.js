// The plan: a budget, costs, locks, weights and ticks, and the best set that they lead to.

/** A plain number this large is money, unless there are that many barriers to count. */
const LEAST_MONEY = 1000;

class Plan {
  constructor(watershed, { plan, zones }) {
    Object.assign(this, { watershed, given: plan, table: watershed.barriers, zones: new Zones(watershed, zones) });
    [this.budget, this.usualCost] = [byId("budget"), byId("usual-cost")];
    this.costs = new Map();
    this.firmness = new Firmness(this);
    this.link = new PlanLink(this);
    this.link.open();
    this.link.follow();
  }

  /** As typed here, else as the run has it, else the usual one; NaN if there is none. */
  costOf(at) {
    const own = this.costs.get(at) ?? this.table.cost[at];
    return Number.isNaN(own) && (!this.table.natural[at] || this.watershed.lockedIn.has(at)) ? this.usual : own;
  }

  priceOf(at) {
    return this.byCount ? 1 : this.costOf(at);
  }

  money(amount) {
    return `${this.currency}${/\p{L}$/u.test(this.currency) ? " " : ""}${MONEY.format(amount)}`;
  }

  /** A budget, in money or in barriers. */
  budgetText(amount) {
    return this.byCount ? counted(amount, "barrier") : this.money(amount);
  }

  /** The barriers that stop some fish, and that a search may choose unless they are locked. */
  get candidates() {
    return where(this.table.x.length, (at) => this.table.candidate[at] && this.watershed.canFix(at));
  }

  isOpenToChoice(at) {
    return Boolean(this.table.candidate[at]) && !this.watershed.lockOf(at) && this.priceOf(at) >= 0;
  }

  /** Make a change to the terms. The best set follows it, but a choice made by hand stays. */
  change(edit) {
    const wasBest = this.isBest() || this.problem;
    edit();
    this.watershed.takeUpEdits();
    this.zones.reset();
    this.solve();
    this.watershed.fixOnly(wasBest && this.best ? this.best.barriers : this.watershed.fixed);
  }

  isBest() {
    const { fixed } = this.watershed;
    return this.best?.barriers.length === fixed.size && this.best.barriers.every((at) => fixed.has(at));
  }

  /** Tick the best set for the budget, if one has been typed. */
  choose() {
    this.solve();
    this.watershed.fixOnly(this.best?.barriers ?? this.watershed.fixed);
  }

  /** Set `best`, or else the `problem` with what was typed. */
  solve() {
    const { amount: budget, isMoney } = typedMoney(this.budget.value);
    this.usual = typedMoney(this.usualCost.value).amount;
    const hasCosts = this.given.has_costs || this.costs.size > 0 || this.usual >= 0;
    this.byCount = !hasCosts || (this.given.by_count && !isMoney);
    const [candidates, locked] = [this.candidates, [...this.watershed.lockedIn]];
    const isLarge = budget >= LEAST_MONEY && budget > candidates.length;
    const committed = sum(locked.map((at) => this.priceOf(at)));
    const survey = "No barrier is yet known to stop fish, so survey first. To plan as if a crossing blocks, open it and set the fish that pass.";
    const problems = [
      [this.usualCost.value.trim() && Number.isNaN(this.usual), "Type the cost as a number, such as 150,000 or 150k."],
      [!this.budget.value.trim(), ""],
      [!candidates.length && !locked.length && this.watershed.unassessed().length, survey],
      [Number.isNaN(budget), "Type the budget as a number, such as 500,000 or 500k."],
      [!hasCosts && (isMoney || isLarge), "That is money, but no barrier has a cost. Type costs, or a number of barriers."],
      [this.byCount && budget % 1, "With no costs the budget is a whole number of barriers."],
      [Number.isNaN(committed), "A barrier that is locked in has no cost. Type one, or 0 if others pay for it."],
      [committed > budget * (1 + TOLERANCE), `The barriers that are locked in take ${this.budgetText(committed)}, which is over the budget.`],
      [!sum(this.weights), "Give at least one species a weight above zero."],
    ];
    this.problem = problems.find(([applies]) => applies)?.[1];
    this.best = this.problem === undefined ? this.search(this.weights, budget) : null;
    this.firmness.restart();
  }

  withLockedInOpen() {
    const { passability, barrier } = this.zones;
    return passability.map((shares, zone) => (this.watershed.lockedIn.has(barrier[zone]) ? shares.map(() => 1) : shares));
  }

  /** The decisions that remain once those locked in are fixed. Values are in percent, as a weighted mean. */
  decisionsFor(weights) {
    const perFish = this.zones.species.map(({ scale }, species) => (100 * weights[species]) / sum(weights) / (scale.barrier_free || 1));
    const value = this.zones.value.map((each) => times(each, perFish));
    return decisionTree(this.zones, this.withLockedInOpen(), value, (at) => this.isOpenToChoice(at), this.given);
  }

  search(weights, budget) {
    const [{ tree, doubt }, locked] = [this.decisionsFor(weights), [...this.watershed.lockedIn]];
    const priceOf = (at) => this.priceOf(at);
    const { barriers, shortfall } = bestPlan(tree, priceOf, Math.max(budget - sum(locked.map(priceOf)), 0));
    return { barriers: [...new Set([...locked, ...barriers])], shortfall, doubt, budget };
  }

  /** The weighted mean of the species' gains, in `percent` and in `km`. */
  meanOf(gains) {
    if (gains.length === 1) return gains[0];
    const mean = (key) => sum(gains.map((each, species) => this.weights[species] * (each[key] || 0))) / sum(this.weights);
    return { percent: mean("percent"), km: mean("km"), capacity: NaN, goodYear: NaN };
  }

  /** What the ticked barriers cost, of those that have a cost. */
  get cost() {
    return sum([...this.watershed.fixed].map((at) => this.costOf(at)).filter(Number.isFinite));
  }

  /** The ticked barriers in the order of their numbers on the decision page: the largest gain first. */
  sites() {
    const gainOf = (at, sense) => {
      const { percent, km } = this.meanOf(this.zones.gainsOf(at)[sense]);
      return Number.isNaN(percent) ? km : percent;
    };
    return [...this.watershed.fixed].sort((a, b) => gainOf(b, "withBelow") - gainOf(a, "withBelow") || gainOf(b, "alone") - gainOf(a, "alone"));
  }

  /** How the ticks stand to the best set for the budget. */
  verdict() {
    if (!this.best) return "";
    const over = (this.byCount ? this.watershed.fixed.size : this.cost) - this.best.budget;
    if (!this.isBest()) {
      const choice = `Your own choice, ${over > this.best.budget * TOLERANCE ? `${this.budgetText(over)} over` : "within"} the budget.`;
      const best = percent(this.meanOf(this.zones.gains(this.best.barriers)).percent);
      return best ? `${choice} The best set gains ${best}.` : choice;
    }
    const unpriced = this.candidates.filter((at) => Number.isNaN(this.priceOf(at)) && !this.watershed.lockOf(at)).length;
    const among = unpriced ? `, leaving out ${counted(unpriced, "barrier")} with no cost.` : ".";
    const budget = `${this.budgetText(this.best.budget)}${among}`;
    if (this.best.doubt) return `An approximate set for ${budget} ${this.best.doubt}`;
    if (!this.best.shortfall) return `The best set for ${budget}`;
    return `An approximate set for ${budget} The best gains at most ${percent(this.best.shortfall)} more.`;
  }
}
