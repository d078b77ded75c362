// The lists of barriers to tick and of crossings to survey, and the card of each.

const FIRST_LISTED = 6;
const MORE_LISTED = 50;
const STATUSES = {
  cancelled: "Not counted, because fish are known above it.",
  removed: "Not counted, because it has been removed.",
  unplaced: "Not counted, because it is not on a mapped stream.",
  ignored: "Not counted, because the project leaves it out.",
  absent: "Not a barrier to this species.",
};

const DETAIL_LABELS = new Map([["owner", "Owner"], ["road", "Road"], ["agency_id", "Agency's id"], ["link", "Link"]]);

/** A link if the text is a web address, and otherwise the text itself. */
function linkOrText(text) {
  if (!/^https?:\/\/[^\s/]\S*$/i.test(text)) return text;
  return element("a", { href: text, target: "_blank", rel: "noopener noreferrer" }, shortened(text, 60));
}

/** Fill a section's list with the first of some items, and with more at each click of its button. */
function fillList(section, items, row, first = FIRST_LISTED) {
  const [list, more] = [section.querySelector("ul"), section.querySelector(".more")];
  const extend = (count) => {
    const from = list.children.length;
    list.append(...items.slice(from, from + count).map(row));
    more.hidden = from + count >= items.length;
  };
  section.hidden = !items.length;
  more.onclick = () => extend(MORE_LISTED);
  list.replaceChildren();
  extend(first);
}

class Barriers {
  constructor(cards, plan) {
    Object.assign(this, { cards, plan, watershed: cards.watershed, table: cards.watershed.barriers });
    byId("fix-all").onclick = () => this.watershed.setFixed(this.listed().filter((at) => !this.table.natural[at]), true);
    this.watershed.addEventListener("change", () => this.refresh());
    this.watershed.addEventListener("species", () => this.listCrossings());
    plan.firmness.addEventListener("done", () => this.showFirmness());
    this.listTickedFirst();
    this.listCrossings();
  }

  /** Those that can be fixed or that the planner has locked, the ones that matter to a species first. */
  listed() {
    const { watershed } = this;
    const all = where(this.table.x.length, (at) => watershed.canFix(at) || watershed.lockOf(at));
    const hasHabitatAbove = (at) => watershed.species.some(({ barriers }) => barriers.upstream_spawning_km[at] > 0);
    return [...all.filter(hasHabitatAbove), ...all.filter((at) => !hasHabitatAbove(at))];
  }

  /** What the inventory says of a barrier, such as its owner; or nothing. */
  detailOf(at, name) {
    return this.table.details.find(([label]) => label === name)?.[1][at] ?? "";
  }

  labelOf(at) {
    return this.table.name[at] || this.table.place[at];
  }

  /** Its name, over its place or else an id that is short enough to read. */
  caption(at) {
    const { name, place, barrier_id } = this.table;
    return [typed(this.labelOf(at)), element("small", { className: "typed" }, name[at] ? place[at] : barrier_id[at].length < 32 && barrier_id[at])];
  }

  /** A barrier's gain in one sense, as a weighted mean over the species. */
  gain(at, sense) {
    const gain = this.plan.meanOf(this.plan.zones.gainsOf(at)[sense]);
    return `+${percent(gain.percent) || amount(gain.km, " km")}`;
  }

  /** What one species loses if a crossing alone stops all fish. */
  stakeOf(at, { barriers, scale } = this.watershed.shown) {
    const [capacity, km] = [barriers.at_stake[at], barriers.at_stake_km[at]];
    const share = (100 * (scale.in_km ? km : capacity)) / (scale.barrier_free || NaN);
    return { capacity, km, percent: share, goodYear: capacity * (scale.good_year_per_capacity ?? NaN) };
  }

  meanStakeOf(at) {
    return this.plan.meanOf(this.watershed.species.map((species) => this.stakeOf(at, species)));
  }

  open(at) {
    const { x, y } = this.table;
    if (Number.isFinite(x[at])) this.cards.zoomTo([x[at], y[at], x[at], y[at]]);
    this.showCard(at);
  }

  listTickedFirst() {
    const { fixed, edits } = this.watershed;
    const isChanged = (at) => edits.has(at) || Boolean(this.watershed.lockOf(at));
    const order = this.listed().sort((a, b) => fixed.has(b) - fixed.has(a) || isChanged(b) - isChanged(a));
    const shown = byId("barriers").querySelector("ul").children.length;
    const leading = order.filter((at) => fixed.has(at) || isChanged(at)).length;
    fillList(byId("barriers"), order, (at) => this.row(at), Math.max(FIRST_LISTED, shown, Math.min(leading + 2, MORE_LISTED)));
    byId("fix-all").hidden = order.every((at) => this.table.natural[at]);
    this.showFirmness();
  }

  listCrossings() {
    const stakes = new Map(this.watershed.unassessed().map((at) => [at, this.meanStakeOf(at)]));
    const byStake = (a, b) => stakes.get(b).percent - stakes.get(a).percent || stakes.get(b).km - stakes.get(a).km;
    const ranked = [...stakes.keys()].filter((at) => stakes.get(at).km > 0).sort(byStake);
    fillList(byId("crossings"), ranked, (at) => this.row(at, false));
    const columns = {
      at_stake: (at) => stakes.get(at).capacity,
      at_stake_km: (at) => stakes.get(at).km,
      upstream_spawning_km: (at) => this.table.upstream_spawning_km[at],
      at_stake_percent: (at) => stakes.get(at).percent,
    };
    byId("download-crossings").onclick = () => downloadBarriers("crossings-to-survey.csv", this.watershed, ranked, columns);
  }

  /** A barrier with its tick, gain, lock and cost; or, if it is not `toFix`, with what is at stake. */
  row(at, toFix = this.watershed.canFix(at) || this.watershed.lockOf(at)) {
    if (!toFix) {
      const stake = this.meanStakeOf(at);
      return element("li", {}, choice(this.caption(at), [percent(stake.percent), element("small", {}, amount(stake.km, " km"))], () => this.open(at)));
    }
    const tick = element("input", { type: "checkbox", checked: this.watershed.fixed.has(at), ariaLabel: `Fix ${this.labelOf(at)}` });
    Object.assign(tick.dataset, { barrier: this.table.barrier_id[at], row: at });
    tick.disabled = Boolean(this.watershed.lockOf(at));
    tick.onchange = () => {
      this.byHand = true;
      this.watershed.setFixed([at], tick.checked);
      this.byHand = false;
    };
    const [alone, together] = [this.gain(at, "alone"), this.gain(at, "withBelow")];
    const aside = this.table.natural[at] ? "natural" : together !== alone && `${together} if clear below`;
    const terms = element("span", { className: "terms" }, this.lockInput(at), this.costInput(at));
    const figure = element("span", { className: "amount" }, alone, aside && element("small", {}, aside), terms);
    return element("li", {}, element("label", {}, tick), choice([...this.caption(at), this.firmnessLabel(at)], [], () => this.open(at)), figure);
  }

  firmnessLabel(at) {
    const label = element("small", { className: "firmness" }, this.plan.firmness.textOf(at));
    Object.assign(label.dataset, { firmness: this.table.barrier_id[at], of: at });
    return label;
  }

  showFirmness() {
    for (const label of document.querySelectorAll("[data-firmness]")) label.textContent = this.plan.firmness.textOf(+label.dataset.of);
  }

  costInput(at) {
    const { plan } = this;
    const input = element("input", { className: "cost", placeholder: "Cost", ariaLabel: `Cost of ${this.labelOf(at)}` });
    input.value = Number.isNaN(plan.costOf(at)) ? "" : MONEY.format(plan.costOf(at));
    input.dataset.cost = this.table.barrier_id[at];
    const apply = (cost) => plan.change(() => (cost >= 0 ? plan.costs.set(at, cost) : plan.costs.delete(at)));
    return whenChanged(input, (text) => typedMoney(text).amount, "Type a number, such as 150,000 or 150k.", apply);
  }

  lockInput(at) {
    const options = [["", "No lock"], ["in", "Lock in"], ["out", "Lock out"]].map(([value, label]) => element("option", { value }, label));
    const select = element("select", { className: "lock", ariaLabel: `Lock ${this.labelOf(at)}` }, ...options);
    select.value = this.watershed.lockOf(at);
    select.dataset.lock = this.table.barrier_id[at];
    select.onchange = () => this.plan.change(() => this.watershed.setLock(at, select.value));
    return select;
  }

  passabilityInput(at) {
    const { edits } = this.watershed;
    const input = element("input", { className: "cost", placeholder: "0 to 100", inputMode: "decimal", ariaLabel: `Percent of fish supposed to pass ${this.labelOf(at)}` });
    input.value = edits.has(at) ? number(100 * edits.get(at)) : "";
    input.dataset.passability = this.table.barrier_id[at];
    const apply = (share) => this.plan.change(() => (share >= 0 ? edits.set(at, share / 100) : edits.delete(at)));
    return [whenChanged(input, (text) => within(text.replace("%", ""), 0, 100), "Type a percentage from 0 to 100.", apply), " %"];
  }

  /** A tick by hand moves no row under the pointer. Any other change brings the ticked to the top. */
  refresh() {
    if (!this.byHand) this.listTickedFirst();
    for (const tick of document.querySelectorAll("[data-row]")) tick.checked = this.watershed.fixed.has(+tick.dataset.row);
  }

  showCard(at) {
    const { segment, name, place, details } = this.table;
    const above = segment[at] < 0 ? [] : this.watershed.above(segment[at]);
    const listed = details.map(([label, cells]) => [DETAIL_LABELS.get(label) ?? label, linkOrText(cells[at])]);
    const content = () => [
      element("p", { className: "typed" }, name[at] && `${place[at]}. `, STATUSES[this.table.status[at]]),
      facts([["Id", this.table.barrier_id[at]], ...listed]),
      this.facts(at),
      this.watershed.canFix(at) && !this.watershed.lockOf(at) && this.actions(at),
      above.length && heading("Above it (in yellow)"),
      above.length && this.cards.totals("above", above, []),
    ];
    this.cards.show(this.labelOf(at), content, above);
  }

  facts(at) {
    const { watershed } = this;
    const { passability, assessed, structure, status } = this.table;
    const isPlanned = watershed.canFix(at) || watershed.lockOf(at);
    const inWords = (gain) => [percentAndKm(gain), spawners(gain.goodYear) && `${spawners(gain.goodYear)} in a good year`].filter(Boolean).join(", ");
    const gain = (sense) => isPlanned && inWords(this.plan.zones.gainsOf(at)[sense][watershed.shownNumber]);
    const fish = watershed.species.length > 1 ? capitalised(watershed.shown.name) : "Fish";
    return facts([
      [`${fish} that pass today`, status[at] === "placed" && amount(100 * passability[at], assessed[at] ? "%" : "% (assumed)")],
      ["Suppose instead", structure[at] && element("span", {}, ...this.passabilityInput(at))],
      ["At stake if it blocks", inWords(this.stakeOf(at))],
      ["Cost", isPlanned && this.costInput(at)],
      ["In the best set", isPlanned && this.lockInput(at)],
      ["Chosen in trials", isPlanned && this.plan.best && this.firmnessLabel(at)],
      [watershed.species.length > 1 ? `${fish} gain if fixed alone` : "Gain if fixed alone", gain("alone")],
      ["Once those below are fixed", gain("withBelow")],
      ["Intrinsic potential above", amount(this.table.upstream_ip_km[at], " IP-km")],
    ]);
  }

  actions(at) {
    const { fixed } = this.watershed;
    const below = this.watershed.barriersBelow(this.table.segment[at]).filter((other) => other !== at && !fixed.has(other));
    const button = (text, barriers, isFixed) => element("button", { onclick: () => this.watershed.setFixed(barriers, isFixed) }, text);
    return element(
      "p",
      { className: "actions" },
      button(fixed.has(at) ? "Untick" : "Tick as fixed", [at], !fixed.has(at)),
      below.length && button(`Tick it and the ${number(below.length)} below`, [at, ...below], true),
    );
  }
}
