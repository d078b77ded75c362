// The top of the panel, where a budget is typed and the plan's figures stand; and the switch between species.

const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** A table from its headings and rows of cells. */
function tableOf(header, rows, className = "") {
  const row = (tag) => (cells) => element("tr", {}, ...cells.filter((cell) => cell !== false).map((cell) => element(tag, {}, ...[cell].flat())));
  return element("table", { className }, element("thead", {}, row("th")(header)), element("tbody", {}, ...rows.map(row("td"))));
}

/** A gain in percent and km, or nothing if it is not yet known. */
const percentAndKm = (gain) => (gain ? [percent(gain.percent), amount(gain.km, " km")].filter(Boolean).join(", ") : "");

/** Call `apply` with what is typed, if `read` can make a number of it. */
function whenChanged(input, read, advice, apply) {
  input.onchange = () => {
    const value = input.value.trim() ? read(input.value) : NaN;
    input.setCustomValidity(input.value.trim() && !(value >= 0) ? advice : "");
    // The list is made again, which must wait until the input has given up its focus.
    if (input.reportValidity()) setTimeout(() => apply(value));
  };
  return input;
}

class Planner {
  constructor(plan) {
    Object.assign(this, { plan, watershed: plan.watershed });
    byId("planner").hidden = !plan.table.structure.some(Boolean);
    let typing;
    byId("budget-form").onsubmit = (event) => {
      event.preventDefault();
      clearTimeout(typing);
      plan.choose();
    };
    plan.budget.oninput = plan.usualCost.oninput = () => {
      clearTimeout(typing);
      typing = setTimeout(() => plan.choose(), 250);
    };
    byId("clear").onclick = () => plan.link.restore([...plan.link.ownTerms(), ["species", this.watershed.shown.name]]);
    byId("download").onclick = () => downloadPlan(plan);
    byId("print").onclick = () => print();
    byId("copy-link").onclick = () => this.copyLink();
    byId("currency").onchange = ({ target }) => plan.change(() => (plan.currency = target.value.trim()));
    for (const input of document.querySelectorAll("[data-vary]")) {
      const [key, scale] = [input.dataset.vary, +input.dataset.scale];
      const read = (text) => within(key === "trials" ? Math.round(text) : text / scale, ...VARY_LIMITS[key]);
      const [least, most] = VARY_LIMITS[key].map((end) => end * scale);
      whenChanged(input, read, `Type a number from ${least} to ${most}.`, (range) => plan.change(() => (plan.vary[key] = range >= 0 ? range : plan.given.vary[key])));
    }
    this.addSpecies();
    this.watershed.addEventListener("change", () => this.refresh());
    plan.firmness.addEventListener("done", () => this.refresh());
    this.refresh();
  }

  /** The switch, and a row of the plan's table for each species, with its weight. */
  addSpecies() {
    const { plan, watershed } = this;
    if (watershed.species.length < 2) return;
    const showWords = () => {
      byId("species").selectedIndex = watershed.shownNumber;
      for (const slot of document.querySelectorAll("[data-slot]")) {
        slot.replaceChildren(document.querySelectorAll(`template[data-for="${slot.dataset.slot}"]`)[watershed.shownNumber].content.cloneNode(true));
      }
    };
    watershed.addEventListener("species", showWords);
    showWords();
    byId("species").onchange = ({ target }) => {
      watershed.show(target.selectedIndex);
      watershed.fixOnly(watershed.fixed);
    };
    const rows = watershed.species.map(({ name, left_out }, species) => {
      const input = element("input", { className: "cost weight", ariaLabel: `Weight of ${name}`, inputMode: "decimal", disabled: left_out });
      input.dataset.weight = name;
      const apply = (weight) => plan.change(() => (plan.weights[species] = weight >= 0 ? weight : 1));
      return [typed(capitalised(name)), whenChanged(input, (text) => within(text, 0, 1e9), "Type a number of zero or more.", apply), "", ""];
    });
    byId("by-species").replaceChildren(tableOf(["Species", "Weight", "This plan", "Its own best"], rows));
  }

  refresh() {
    const { plan, watershed } = this;
    const [{ fixed }, gains] = [watershed, plan.zones.gains(watershed.fixed)];
    const [mean, unpriced] = [plan.meanOf(gains), [...fixed].filter((at) => Number.isNaN(plan.costOf(at))).length];
    const show = (id, value, text) => {
      Object.assign(byId(id), { textContent: text }).dataset.value = value;
      byId(id).parentElement.hidden = Number.isNaN(value);
    };
    show("plan-count", fixed.size, WHOLE.format(fixed.size));
    show("plan-cost", plan.cost, unpriced && unpriced === fixed.size ? "unknown" : plan.money(plan.cost));
    show("plan-percent", mean.percent, `+${percent(mean.percent)}`);
    show("plan-km", mean.km, `+${number(mean.km)}`);
    show("plan-good-year", mean.goodYear, `+${TWO_DIGITS.format(mean.goodYear)}`);
    byId("plan").dataset.capacity = gains[watershed.shownNumber].capacity;
    const ends = range(mean.goodYear, watershed.shown.factors);
    byId("plan-remark").textContent = [
      plan.problem || plan.verdict() || "Type a budget for the best set, or tick your own below.",
      unpriced && unpriced < fixed.size && `The cost leaves out ${counted(unpriced, "barrier")} with none.`,
      ends && `The spawners' 95% range is roughly ${ends}.`,
    ].filter(Boolean).join(" ");
    byId("plan-remark").className = plan.problem ? "statement" : "muted";
    byId("by-species").querySelectorAll("tbody tr").forEach(({ cells }, species) => {
      const isLeftOut = watershed.species[species].left_out;
      this.fill(cells[1].firstChild, plan.weights[species]);
      cells[2].textContent = isLeftOut ? "left out" : percentAndKm(gains[species]);
      cells[3].textContent = isLeftOut ? "" : percentAndKm(plan.firmness.ownBest[species]);
    });
    for (const input of document.querySelectorAll("[data-vary]")) this.fill(input, number(plan.vary[input.dataset.vary] * input.dataset.scale).replace(",", ""));
    this.fill(byId("currency"), plan.currency);
    byId("firmness-note").textContent = plan.firmness.note();
    byId("download").disabled = byId("print").disabled = !fixed.size;
    byId("copy-link").textContent = "Copy link";
    plan.usualCost.parentElement.hidden = !plan.usualCost.value && [...plan.candidates, ...watershed.lockedIn].every((at) => plan.table.cost[at] >= 0);
    plan.budget.placeholder = plan.byCount ? "Number of barriers" : "e.g. 500k";
  }

  /** Show a value, but never under the planner's own typing. */
  fill(input, value) {
    if (input !== document.activeElement) input.value = value;
  }

  async copyLink() {
    this.plan.link.save();
    const copied = await navigator.clipboard?.writeText(location.href).then(() => true, () => false);
    byId("copy-link").textContent = copied ? "Copied" : "Copy it from the address bar";
  }
}
