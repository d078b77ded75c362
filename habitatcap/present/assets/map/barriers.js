// The lists of barriers to tick and of crossings to survey, and the card of each.

const FIRST_LISTED = 6;
const MORE_LISTED = 50;
const STATUSES = {
  cancelled: "Not counted, because fish are known above it.",
  removed: "Not counted, because it has been removed.",
  unplaced: "Not counted, because it is not on a mapped stream.",
  ignored: "Not counted, because the project leaves it out.",
};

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
    const { fixable, natural, gain_km, upstream_spawning_km } = this.table;
    const all = where(fixable.length, (at) => fixable[at]);
    const matters = (at) => gain_km[at] > 0 || (natural[at] && upstream_spawning_km[at] > 0);
    this.listed = [...all.filter(matters), ...all.filter((at) => !matters(at))];
    const artificial = all.filter((at) => !natural[at]);
    byId("fix-all").hidden = !artificial.length;
    byId("fix-all").onclick = () => this.watershed.setFixed(artificial, true);
    this.watershed.addEventListener("change", () => this.refresh());
    this.listTickedFirst();
    this.listCrossings();
  }

  labelOf(at) {
    return this.table.name[at] || this.table.place[at];
  }

  /** Its name, over its place or else an id that is short enough to read. */
  caption(at) {
    const { name, place, barrier_id } = this.table;
    return [typed(this.labelOf(at)), element("small", { className: "typed" }, name[at] ? place[at] : barrier_id[at].length < 32 && barrier_id[at])];
  }

  gain(fish, km) {
    const text = percent(this.watershed.percentOf(fish, km)) || amount(km, " km");
    return text && `+${text}`;
  }

  open(at) {
    const { x, y } = this.table;
    if (Number.isFinite(x[at])) this.cards.zoomTo([x[at], y[at], x[at], y[at]]);
    this.showCard(at);
  }

  listTickedFirst() {
    const { fixed } = this.watershed;
    const order = [...this.listed].sort((a, b) => fixed.has(b) - fixed.has(a));
    fillList(byId("barriers"), order, (at) => this.row(at), Math.max(FIRST_LISTED, Math.min(fixed.size + 2, MORE_LISTED)));
  }

  listCrossings() {
    const { at_stake, at_stake_km, upstream_spawning_km } = this.table;
    const ranked = where(at_stake.length, (at) => at_stake_km[at] > 0).sort((a, b) => at_stake[b] - at_stake[a] || at_stake_km[b] - at_stake_km[a]);
    fillList(byId("crossings"), ranked, (at) => this.row(at, false));
    const columns = { at_stake, at_stake_km, upstream_spawning_km };
    byId("download-crossings").onclick = () => downloadBarriers("crossings-to-survey.csv", this.watershed, ranked, columns);
  }

  /** A barrier with its tick, gain and cost; or, if it is not `toFix`, with what is at stake. */
  row(at, toFix = this.table.fixable[at]) {
    const { gain_alone, gain_alone_km, gain_with_below, gain_km, at_stake, at_stake_km, natural } = this.table;
    if (!toFix) {
      const stake = [percent(this.watershed.percentOf(at_stake[at], at_stake_km[at])), element("small", {}, amount(at_stake_km[at], " km"))];
      return element("li", {}, choice(this.caption(at), stake, () => this.open(at)));
    }
    const tick = element("input", { type: "checkbox", checked: this.watershed.fixed.has(at), ariaLabel: `Fix ${this.labelOf(at)}` });
    Object.assign(tick.dataset, { barrier: this.table.barrier_id[at], row: at });
    tick.onchange = () => {
      this.byHand = true;
      this.watershed.setFixed([at], tick.checked);
      this.byHand = false;
    };
    const [alone, together] = [this.gain(gain_alone[at], gain_alone_km[at]), this.gain(gain_with_below[at], gain_km[at])];
    const aside = natural[at] ? "natural" : together !== alone && `${together} if clear below`;
    const figure = element("span", { className: "amount" }, alone, aside && element("small", {}, aside), this.costInput(at));
    return element("li", {}, element("label", {}, tick), choice(this.caption(at), [], () => this.open(at)), figure);
  }

  costInput(at) {
    const cost = this.plan.costOf(at);
    const input = element("input", { className: "cost", placeholder: "Cost", ariaLabel: `Cost of ${this.labelOf(at)}` });
    input.value = Number.isNaN(cost) ? "" : MONEY.format(cost);
    input.dataset.cost = this.table.barrier_id[at];
    input.onchange = () => {
      const { amount: typedCost } = typedMoney(input.value);
      input.setCustomValidity(input.value.trim() && Number.isNaN(typedCost) ? "Type a number, such as 150,000 or 150k." : "");
      // The list is made again, which must wait until the input has given up its focus.
      if (input.reportValidity()) setTimeout(() => this.plan.setCost(at, typedCost));
    };
    return input;
  }

  /** A tick by hand moves no row under the pointer. Any other change brings the ticked to the top. */
  refresh() {
    if (!this.byHand) this.listTickedFirst();
    for (const tick of document.querySelectorAll("[data-row]")) tick.checked = this.watershed.fixed.has(+tick.dataset.row);
  }

  showCard(at) {
    const { segment, name, place, status, fixable } = this.table;
    const above = segment[at] < 0 ? [] : this.watershed.above(segment[at]);
    const content = () => [
      element("p", { className: "typed" }, name[at] && `${place[at]}. `, STATUSES[status[at]]),
      this.facts(at),
      fixable[at] && this.actions(at),
      above.length && heading("Above it (in yellow)"),
      above.length && this.cards.totals("above", above, []),
    ];
    this.cards.show(this.labelOf(at), content, above);
  }

  facts(at) {
    const { barrier_id, passability, assessed, fixable, gain_alone, gain_alone_km, gain_with_below, gain_km, at_stake, at_stake_km } = this.table;
    const passing = amount(100 * passability[at], assessed[at] ? "%" : "% (assumed)");
    const both = (fish, km) => {
      const goodYear = spawners(this.watershed.goodYearOf(fish[at]));
      const parts = [percent(this.watershed.percentOf(fish[at], km[at])), amount(km[at], " km"), goodYear && `${goodYear} in a good year`];
      return parts.filter(Boolean).join(", ");
    };
    return facts([
      ["Id", barrier_id[at]],
      ["Fish that pass today", this.table.status[at] === "placed" && passing],
      ["At stake if it blocks", both(at_stake, at_stake_km)],
      ["Cost", fixable[at] && this.costInput(at)],
      ["Gain if fixed alone", fixable[at] && both(gain_alone, gain_alone_km)],
      ["Once those below are fixed", fixable[at] && both(gain_with_below, gain_km)],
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
