// The layer of redds. It lies beneath the streams, so that it hides no colour.

const MANY_REDDS = 10;
const REDD_CLICK_ZOOM = 14;

/** Redds crowd the best reaches, so from afar a click there is meant for the stream. */
class ReddPoints extends Points {
  nearest(...place) {
    return this.map.getZoom() < REDD_CLICK_ZOOM ? -1 : super.nearest(...place);
  }
}

function reddLayer(map, cards, { symbol, x, y, redds, first, last }) {
  const many = { ...symbol, label: `${MANY_REDDS} or more redds`, colour: "#d6247f", size: 1.5 * symbol.size };
  const labelOf = (at) => counted(redds[at], "redd");
  const years = (at) => first[at] > 0 && [...new Set([first[at], last[at]])].join(" to ");
  const open = (at) => cards.show(labelOf(at), () => [heading("Found here, in all surveys"), facts([["Years", years(at)]])]);
  return new ReddPoints(map, "redds", 0, { x, y, open, labelOf, symbolOf: (at) => (redds[at] < MANY_REDDS ? symbol : many) });
}
