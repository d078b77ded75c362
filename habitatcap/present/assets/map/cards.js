// The card in the panel that describes whatever was last chosen.

const heading = (text) => element("h3", {}, text);

class Cards {
  constructor(map, streams) {
    Object.assign(this, { map, streams, watershed: streams.watershed, box: byId("card") });
    this.watershed.addEventListener("change", () => this.refresh());
  }

  /** Show `content()`, which is called again whenever the barriers or the colours change. */
  show(title, content, members, segment) {
    this.current = { title, content };
    this.streams.setHighlight(members, segment);
    this.refresh();
    byId("panel").scrollTo({ top: this.box.offsetTop - 8 });
  }

  close() {
    this.current = null;
    this.streams.setHighlight();
    this.refresh();
  }

  refresh() {
    this.box.hidden = !this.current;
    if (!this.current) return;
    const close = element("button", { className: "close", ariaLabel: "Close", onclick: () => this.close() }, "×");
    const { title, content } = this.current;
    this.box.replaceChildren(close, element("h2", { className: "typed" }, title), ...content().filter(Boolean));
  }

  zoomTo(box) {
    this.map.fitBounds(toBounds(box), { padding: [30, 30], maxZoom: 14, animate: false });
  }

  totals(id, members, lengthFact) {
    const { capacity, km, closedKm, gain, gainKm } = this.watershed.todayAndGain(members);
    const list = facts([
      ["Spawners", Number.isFinite(capacity) && TWO_DIGITS.format(capacity)],
      ["95% range, roughly", range(capacity, this.watershed.shown.factors)],
      ["Spawning habitat in reach", amount(km, " km")],
      ["Habitat out of reach", closedKm && amount(closedKm, " km")],
      ["Capacity added by the plan", gain > 0 && `+${TWO_DIGITS.format(gain)}`],
      ["Habitat opened by the plan", gainKm > 0 && `+${amount(gainKm, " km")}`],
      lengthFact,
    ]);
    return Object.assign(list, { id });
  }

  showSegment(at) {
    const above = this.watershed.above(at);
    const length = ["All stream", amount(this.watershed.segments.length_above_m[at] / 1000, " km")];
    const content = () => [
      heading("This stretch"),
      this.segmentFacts(at),
      heading("From here upstream (in yellow)"),
      this.totals("above", above, length),
      heading("Long profile"),
      longProfile(this.streams, at),
    ];
    this.show(this.watershed.nameOf(at), content, above, at);
  }

  segmentFacts(at) {
    const { segments, accessToday: access } = this.watershed;
    const capacity = segments.suitable[at] ? segments.habitat_capacity[at] * access[at] : NaN;
    const { gain } = this.watershed.todayAndGain([at]);
    const list = facts([
      ["Spawning habitat", segments.suitable[at] ? "Yes" : "No"],
      ["Fish that can get here", amount(100 * access[at], "%")],
      ["Spawners", amount(capacity) && `${number(capacity)} (${number((1000 * capacity) / segments.length_m[at])} per km)`],
      ["Capacity added by the plan", gain > 0 && `+${number(gain)}`],
      ["95% range", range(capacity, [segments.lower_factor[at], segments.upper_factor[at]])],
      ["Redds a year", amount(segments.redds_per_km[at], " per km")],
      ["Length", amount(segments.length_m[at], " m")],
      ["Gradient", amount(100 * segments.gradient[at], "%")],
      ["Wetted width", amount(segments.wetted_width_m[at], " m")],
      ["Channel width", amount(segments.channel_width_m[at], " m")],
      ["Mean flow", amount(segments.mad_m3s[at], " m³/s")],
      ["Drainage area", amount(segments.drainage_area_km2[at], " km²")],
      ["Valley width", amount(segments.valley_width_m[at], " m")],
      ["August temperature", amount(segments.summer_temperature_c[at], " °C")],
      ["Intrinsic potential", amount(segments.intrinsic_potential[at])],
      ["Stream order", String(segments.stream_order[at])],
      ["Segment id", String(segments.segment_id[at])],
    ]);
    return Object.assign(list, { id: "stretch" });
  }

  showStream({ name, members }) {
    const { length_m, length_above_m, route_id } = this.watershed.segments;
    const mouth = members.reduce((best, at) => (length_above_m[at] > length_above_m[best] ? at : best));
    const length = ["Length on the map", amount(members.reduce((sum, at) => sum + length_m[at], 0) / 1000, " km")];
    const routes = new Set(members.map((at) => route_id[at])).size;
    const content = () => [
      heading(routes > 1 ? `All ${routes} channels of this name (in yellow)` : "The whole stream (in yellow)"),
      this.totals("stream", members, length),
      heading(routes > 1 ? "Long profile of the largest" : "Long profile"),
      longProfile(this.streams, mouth, false),
    ];
    this.zoomTo(this.streams.lines.boxOf(members));
    this.show(name, content, members);
  }
}
