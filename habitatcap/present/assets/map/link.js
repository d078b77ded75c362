// The plan in the page's link, and as a file.

/** The least and the most that each range of the trials may be, as in planning/barriers/assumptions.py. */
const VARY_LIMITS = { cost: [0, 0.99], passability: [0, 1], fish: [1, 100], trials: [0, 1000] };

/** A number within limits, or else undefined. */
const within = (text, least, most) => (String(text ?? "").trim() && +text >= least && +text <= most ? +text : undefined);

class PlanLink {
  constructor(plan) {
    Object.assign(this, { plan, watershed: plan.watershed, given: plan.given, ids: plan.table.barrier_id });
    addEventListener("hashchange", () => this.open());
  }

  /** From now on, keep the link up to date. */
  follow() {
    this.watershed.addEventListener("change", () => this.save());
  }

  /** The locks and passabilities that the page was made with. */
  ownTerms() {
    const { lock_in, lock_out, passability } = this.given;
    return [...lock_in.map((id) => ["in", id]), ...lock_out.map((id) => ["out", id]), ...passability.map(([id, share]) => [`pass.${id}`, share])];
  }

  /** The plan in the page's link, or the best for a link's budget alone; else the one that the page was made with. */
  open() {
    const link = [...new URLSearchParams(location.hash.slice(1))];
    const has = (name) => link.some(([key]) => key === name);
    const own = [["budget", this.given.budget], ...this.given.chosen.map((id) => ["fix", id])];
    this.restore([...(has("in") ? [] : this.ownTerms()), ...link, ...(has("budget") || has("fix") ? [] : own)]);
    if (has("budget") && !has("fix")) this.plan.choose();
  }

  restore(pairs) {
    const { plan, watershed, given } = this;
    const [link, rowOf] = [new URLSearchParams(pairs), new Map(this.ids.map((id, at) => [id, at]))];
    const lost = new Set();
    const find = (id) => (plan.table.structure[rowOf.get(id)] ? [rowOf.get(id)] : (lost.add(id), []));
    const rows = (name) => link.getAll(name).filter(Boolean).flatMap(find);
    const byBarrier = (prefix, read) =>
      [...link].filter(([key, text]) => key.startsWith(prefix) && read(text) >= 0).flatMap(([key, text]) => find(key.slice(prefix.length)).map((at) => [at, read(text)]));

    [plan.budget.value, plan.usualCost.value] = [link.get("budget") ?? "", link.get("usual") ?? ""];
    plan.costs = new Map(byBarrier("cost.", (text) => typedMoney(text).amount));
    plan.weights = watershed.species.map(({ name, weight, left_out }) => (left_out ? 0 : (within(link.get(`weight.${name}`), 0, 1e9) ?? weight)));
    plan.vary = Object.fromEntries(Object.entries(VARY_LIMITS).map(([key, limits]) => [key, within(link.get(`vary.${key}`), ...limits) ?? given.vary[key]]));
    plan.vary.trials = Math.round(plan.vary.trials);
    plan.currency = (link.get("currency") ?? given.currency).slice(0, 8);
    watershed.edits = new Map(byBarrier("pass.", (text) => within(text, 0, 1)));
    watershed.lockedIn = new Set(rows("in"));
    watershed.lockedOut = new Set(rows("out").filter((at) => !watershed.lockedIn.has(at)));
    watershed.show(Math.max(watershed.species.findIndex(({ name }) => name === link.get("species")), 0));
    plan.zones.reset();
    plan.solve();
    const fixed = rows("fix");
    if (lost.size) plan.problem = `The link names ${counted(lost.size, "barrier")} that this map does not have.`;
    watershed.fixOnly(fixed);
  }

  save() {
    const { plan, watershed, given, ids } = this;
    const listed = (name, rows) => (rows.size ? [...rows].map((at) => [name, ids[at]]) : [[name, ""]]);
    const several = watershed.species.length > 1;
    const link = new URLSearchParams([
      ["budget", plan.budget.value],
      ...(plan.usualCost.value ? [["usual", plan.usualCost.value]] : []),
      ...[...plan.costs].map(([at, cost]) => [`cost.${ids[at]}`, cost]),
      ...listed("fix", watershed.fixed),
      ...listed("in", watershed.lockedIn),
      ...[...watershed.lockedOut].map((at) => ["out", ids[at]]),
      ...[...watershed.edits].map(([at, share]) => [`pass.${ids[at]}`, share]),
      ...(several ? watershed.species.map(({ name }, at) => [`weight.${name}`, plan.weights[at]]) : []),
      ...(several ? [["species", watershed.shown.name]] : []),
      ...Object.entries(plan.vary).filter(([key, range]) => range !== given.vary[key]).map(([key, range]) => [`vary.${key}`, range]),
      ...(plan.currency === given.currency ? [] : [["currency", plan.currency]]),
    ]);
    // A notebook's frame has no address of its own.
    if (location.protocol !== "about:") history.replaceState(null, "", `#${link}`);
  }
}

/** Save some barriers as CSV, with their names, coordinates and details, and these other `columns`, each a function of the barrier. */
function downloadBarriers(name, watershed, rows, columns) {
  const { barrier_id, name: names, kind, place, segment, x, y, details } = watershed.barriers;
  const cells = (at) => {
    const { lat, lng } = toLatLng(x[at], y[at]).wrap();
    const values = [...Object.values(columns).map((column) => column(at)), ...details.map(([, column]) => column[at])];
    return [barrier_id[at], names[at], kind[at], watershed.nameOf(segment[at]), place[at], +lng.toFixed(6), +lat.toFixed(6), ...values];
  };
  const header = ["barrier_id", "name", "kind", "stream", "place", "lon", "lat", ...Object.keys(columns), ...details.map(([label]) => label)];
  const text = [header, ...rows.map(cells)].map((row) => `${row.map(csvCell).join(",")}\r\n`).join("");
  const href = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
  element("a", { href, download: name }).click();
}

/** The ticked barriers, with the columns that `prioritize` gives them. */
function downloadPlan(plan) {
  const { zones, watershed, firmness } = plan;
  firmness.advance();
  const [sites, several] = [plan.sites(), watershed.species.length > 1];
  const mean = (sense, key) => (at) => plan.meanOf(zones.gainsOf(at)[sense])[key];
  const ofSpecies = ({ name }, species) => [
    [`gain_percent_${name}`, (at) => zones.gainsOf(at).withBelow[species].percent],
    [`gain_km_${name}`, (at) => zones.gainsOf(at).withBelow[species].km],
  ];
  downloadBarriers("barrier-plan.csv", watershed, sites, {
    passability: (at) => watershed.leastPassabilityOf(at),
    cost: (at) => plan.costOf(at),
    gain_alone: mean("alone", several ? "percent" : "capacity"),
    gain_with_below: mean("withBelow", several ? "percent" : "capacity"),
    gain_alone_km: mean("alone", "km"),
    gain_km: mean("withBelow", "km"),
    gain_percent: mean("withBelow", "percent"),
    gain_good_year: mean("withBelow", "goodYear"),
    ...Object.fromEntries(several ? watershed.species.flatMap(ofSpecies) : []),
    site: (at) => sites.indexOf(at) + 1,
    locked: (at) => watershed.lockOf(at),
    chosen_share: (at) => firmness.shareOf(at),
  });
}
