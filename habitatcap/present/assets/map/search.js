// Finding a stream or a barrier, and the list of the streams that hold the most.

const MOST_MATCHES = 8;

const withoutAccents = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().trim();

function streamChoice(stream, cards, before = () => {}) {
  const { hasSpawners } = cards.watershed;
  const today = hasSpawners ? spawners(stream.capacity) : amount(stream.km, " km");
  const gain = hasSpawners ? stream.gain : stream.gainKm;
  const figure = gain > 0 ? `${today} (+${TWO_DIGITS.format(gain)} ${hasSpawners ? "capacity" : "km"} with the plan)` : today;
  const open = () => {
    before();
    cards.showStream(stream);
  };
  return element("li", {}, choice([typed(stream.name)], [figure], open));
}

function addSearch(cards, barriers) {
  const [input, list] = [byId("search"), byId("matches")];
  input.oninput = () => {
    const sought = withoutAccents(input.value);
    if (!sought) return list.replaceChildren();
    const isExact = ({ name }) => withoutAccents(name) === sought;
    const found = cards.watershed.byStream().filter(({ name }) => withoutAccents(name).includes(sought));
    const best = [...found.filter(isExact), ...found.filter((stream) => !isExact(stream))].slice(0, MOST_MATCHES);
    list.replaceChildren(...best.map((stream) => streamChoice(stream, cards, () => list.replaceChildren())));
    const { barrier_id, name, place, structure, details } = barriers.table;
    const isNamed = (at) => [barrier_id, name, place, ...details.map(([, cells]) => cells)].some((words) => withoutAccents(words[at]).includes(sought));
    const structures = where(place.length, (at) => structure[at] && isNamed(at));
    list.append(...structures.slice(0, MOST_MATCHES).map((at) => barriers.row(at)));
    const more = found.length + structures.length - list.children.length;
    const remark = more ? `${number(more)} more. Type on.` : "No stream or barrier on the map has that name.";
    if (more || !list.children.length) list.append(element("li", { className: "muted" }, remark));
  };
  input.onkeydown = (event) => {
    if (event.key === "Enter") list.querySelector("button")?.click();
  };
}

function addBestStreams(cards) {
  const refresh = () => {
    const best = cards.watershed.byStream().filter(({ km, gainKm }) => km + gainKm > 0).slice(0, MOST_MATCHES);
    byId("best").hidden = !best.length;
    byId("best").querySelector("ul").replaceChildren(...best.map((stream) => streamChoice(stream, cards)));
  };
  cards.watershed.addEventListener("change", refresh);
  refresh();
}
