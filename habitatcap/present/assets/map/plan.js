// The plan: a budget, costs and ticks. It is kept in the page's link, and can be downloaded.

/** A plain number this large is money, unless there are that many barriers to count. */
const LEAST_MONEY = 1000;

class Plan {
  constructor(watershed, { plan, factors }) {
    Object.assign(this, { watershed, factors, given: plan, table: watershed.barriers, edits: new Map() });
    [this.budget, this.usualCost] = [byId("budget"), byId("usual-cost")];
    this.candidates = where(this.table.x.length, (at) => this.table.candidate[at]);
    this.usualCost.parentElement.hidden = this.candidates.every((at) => this.table.cost[at] >= 0);
    byId("budget-form").hidden = !this.candidates.length;
    byId("budget-form").onsubmit = (event) => {
      event.preventDefault();
      this.choose();
    };
    let typing;
    this.budget.oninput = this.usualCost.oninput = () => {
      clearTimeout(typing);
      typing = setTimeout(() => this.choose(), 250);
    };
    byId("budget-form").addEventListener("submit", () => clearTimeout(typing));
    byId("clear").onclick = () => this.restore(new URLSearchParams({ budget: "" }));
    byId("download").onclick = () => this.download();
    byId("copy-link").onclick = () => this.copyLink();
    addEventListener("hashchange", () => this.openLink());
    this.openLink();
    watershed.addEventListener("change", () => {
      this.refresh();
      this.saveLink();
    });
    this.refresh();
  }

  /** As typed here, else as the run has it, else the usual one; NaN if there is none. */
  costOf(at) {
    const own = this.edits.get(at) ?? this.table.cost[at];
    return Number.isNaN(own) && !this.table.natural[at] ? this.usual : own;
  }

  setCost(at, cost) {
    if (Number.isNaN(cost)) this.edits.delete(at);
    else this.edits.set(at, cost);
    if (this.isBest()) this.choose();
    else this.restore(this.asLink());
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
    const hasCosts = this.given.has_costs || this.edits.size > 0 || this.usual >= 0;
    this.byCount = !hasCosts || (this.given.by_count && !isMoney);
    const isLarge = budget >= LEAST_MONEY && budget > this.candidates.length;
    const problems = [
      [this.usualCost.value.trim() && Number.isNaN(this.usual), "Type the cost as a number, such as 150,000 or 150k."],
      [!this.budget.value.trim(), ""],
      [Number.isNaN(budget), "Type the budget as a number, such as 500,000 or 500k."],
      [!hasCosts && (isMoney || isLarge), "That is money, but no barrier has a cost. Type costs, or a number of barriers."],
      [this.byCount && budget % 1, "With no costs the budget is a whole number of barriers."],
    ];
    this.problem = problems.find(([applies]) => applies)?.[1];
    const priceOf = (at) => (this.byCount ? 1 : this.costOf(at));
    this.best = this.problem === undefined ? { ...bestPlan(this.given.decisions, priceOf, budget), budget } : null;
  }

  refresh() {
    const { fixed, today, hasSpawners } = this.watershed;
    const [now, costs] = [this.watershed.totals(), [...fixed].map((at) => this.costOf(at))];
    const cost = costs.filter(Number.isFinite).reduce((sum, each) => sum + each, 0);
    const [fish, km] = [now.capacity - today.capacity, now.weightedKm - today.weightedKm];
    const show = (id, value, text) => (Object.assign(byId(id), { textContent: text }).dataset.value = value);
    show("plan-count", fixed.size, WHOLE.format(fixed.size));
    show("plan-cost", cost, costs.length && !costs.some(Number.isFinite) ? "unknown" : MONEY.format(cost));
    const [share, goodYear] = [this.watershed.percentOf(fish, km), this.watershed.goodYearOf(fish)];
    show("plan-percent", share, `+${percent(share)}`);
    show("plan-good-year", goodYear, `+${TWO_DIGITS.format(goodYear)}`);
    byId("plan-percent").parentElement.hidden = Number.isNaN(share);
    byId("plan-good-year").parentElement.hidden = Number.isNaN(goodYear);
    byId("plan").dataset.capacity = fish;
    show("plan-km", km, `+${number(km)}`);
    const unpriced = costs.filter(Number.isNaN).length;
    const ends = hasSpawners && range(goodYear, this.factors);
    byId("plan-remark").textContent = [
      this.problem || this.verdict(this.byCount ? fixed.size : cost),
      unpriced && unpriced < costs.length && `The cost leaves out ${counted(unpriced, "barrier")} with none.`,
      ends && `The spawners' 95% range is roughly ${ends}.`,
    ].filter(Boolean).join(" ");
    byId("plan-remark").className = this.problem ? "statement" : "muted";
    byId("download").disabled = !fixed.size;
    byId("copy-link").textContent = "Copy link";
    this.budget.placeholder = this.byCount ? "Number of barriers" : "e.g. 500k";
  }

  /** How the ticks stand to the best set for the budget. */
  verdict(spent) {
    if (!this.best) return "";
    const over = spent - this.best.budget * (1 + TOLERANCE);
    if (!this.isBest()) return over > 0 ? `Your own choice, ${MONEY.format(over)} over the budget.` : "Your own choice, within the budget.";
    const unpriced = this.byCount ? 0 : this.candidates.filter((at) => Number.isNaN(this.costOf(at))).length;
    const among = unpriced ? `, leaving out ${counted(unpriced, "barrier")} with no cost.` : ".";
    const budget = this.byCount ? counted(this.best.budget, "barrier") : MONEY.format(this.best.budget);
    if (!this.given.complete) return `An approximate set for ${budget}${among} A braid has too many barriers to try every combination here.`;
    if (!this.best.shortfall) return `The best set for ${budget}${among}`;
    const more = this.watershed.hasSpawners ? spawners(this.best.shortfall) : amount(this.best.shortfall, " km");
    return `An approximate set for ${budget}${among} The best gains at most ${more} more.`;
  }

  asLink() {
    const [ids, fixed] = [this.table.barrier_id, this.watershed.fixed];
    return new URLSearchParams([
      ["budget", this.budget.value],
      ...(this.usualCost.value ? [["usual", this.usualCost.value]] : []),
      ...[...this.edits].map(([at, cost]) => [`cost.${ids[at]}`, cost]),
      ...(fixed.size ? [...fixed].map((at) => ["fix", ids[at]]) : [["fix", ""]]),
    ]);
  }

  saveLink() {
    // A notebook's frame has no address of its own.
    if (location.protocol !== "about:") history.replaceState(null, "", `#${this.asLink()}`);
  }

  /** The plan in the page's link, or the best for a link's budget alone; else the one that the page was made with. */
  openLink() {
    const link = new URLSearchParams(location.hash.slice(1));
    const own = [["budget", this.given.budget], ...this.given.chosen.map((id) => ["fix", id])];
    this.restore(link.has("budget") || link.has("fix") ? link : new URLSearchParams(own));
    if (link.has("budget") && !link.has("fix")) this.choose();
  }

  restore(link) {
    const rowOf = new Map(this.table.barrier_id.map((id, at) => [id, at]));
    const costs = [...link].filter(([key]) => key.startsWith("cost.")).map(([key, cost]) => [rowOf.get(key.slice(5)), typedMoney(cost).amount]);
    const fixed = link.getAll("fix").map((id) => rowOf.get(id)).filter((at) => this.table.fixable[at]);
    this.edits = new Map(costs.filter(([at, cost]) => at >= 0 && cost >= 0));
    [this.budget.value, this.usualCost.value] = [link.get("budget") ?? "", link.get("usual") ?? ""];
    this.solve();
    const lost = link.getAll("fix").filter(Boolean).length - fixed.length;
    if (lost) this.problem = `The link names ${counted(lost, "barrier")} that this map does not have.`;
    this.watershed.fixOnly(fixed);
  }

  async copyLink() {
    this.saveLink();
    const copied = await navigator.clipboard?.writeText(location.href).then(() => true, () => false);
    byId("copy-link").textContent = copied ? "Copied" : "Copy it from the address bar";
  }

  download() {
    const { passability, gain_alone, gain_with_below, gain_alone_km, gain_km } = this.table;
    const ticked = [...this.watershed.fixed].sort((a, b) => a - b);
    const cost = Object.fromEntries(ticked.map((at) => [at, this.costOf(at)]));
    downloadBarriers("barrier-plan.csv", this.watershed, ticked, { passability, cost, gain_alone, gain_with_below, gain_alone_km, gain_km });
  }
}

/** Save some barriers as CSV, with their names, coordinates and these other `columns`. */
function downloadBarriers(name, watershed, rows, columns) {
  const { barrier_id, name: names, kind, place, segment, x, y } = watershed.barriers;
  const cells = (at) => {
    const { lat, lng } = toLatLng(x[at], y[at]).wrap();
    const values = Object.values(columns).map((column) => column[at]);
    return [barrier_id[at], names[at], kind[at], watershed.nameOf(segment[at]), place[at], +lng.toFixed(6), +lat.toFixed(6), ...values];
  };
  const header = ["barrier_id", "name", "kind", "stream", "place", "lon", "lat", ...Object.keys(columns)];
  const text = [header, ...rows.map(cells)].map((row) => `${row.map(csvCell).join(",")}\r\n`).join("");
  const href = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
  element("a", { href, download: name }).click();
}
