// The choice of theme, and the key to its colours and to the symbols on show.

function addLegend(map, streams, keyed) {
  const { watershed } = streams;
  const select = element("select", { id: "theme", ariaLabel: "Colour by" });
  const [heading, list] = [element("summary"), element("ul")];
  const details = element("details", { open: map.getSize().x > 500 && map.getSize().y > 380 }, heading, list);
  const box = element("div", { id: "legend" }, element("label", {}, element("span", {}, "Colour by"), select), details);

  function entry(label, colour, shape) {
    const key = element("span", { className: `key ${shape}` });
    key.style.setProperty("--colour", colour);
    return element("li", {}, key, label);
  }

  function refresh() {
    const { name, unit, classes, others } = streams.theme;
    const used = new Set(streams.watershed.order.map((at) => streams.swatchOf(at)));
    const swatches = [...[...classes].reverse(), ...others.filter((swatch) => used.has(swatch))];
    const keys = classes.map(([, colour]) => entry("", colour, "line").firstChild);
    const ramp = element("span", { className: "ramp" }, classes[0][0], ...keys, classes.length > 1 && classes.at(-1)[0]);
    heading.replaceChildren(unit || name, ramp);
    list.replaceChildren(
      ...swatches.map(([label, colour, faint]) => entry(label, colour, faint ? "line faint" : "line")),
      ...keyed.flatMap((each) => each.symbols()).map((each) => entry(each.label, each.colour, each.shape)),
    );
  }

  select.onchange = () => {
    streams.setTheme(watershed.shown.themes[select.selectedIndex]);
    refresh();
  };

  /** Each species has its own classes of capacity, and may lack a theme. */
  function listThemes() {
    const { themes } = watershed.shown;
    select.replaceChildren(...themes.map(({ key, name }) => element("option", { value: key }, name)));
    select.selectedIndex = Math.max(themes.findIndex(({ key }) => key === streams.theme.key), 0);
    select.onchange();
  }

  watershed.addEventListener("species", listThemes);
  for (const { layer } of keyed) layer.on("add remove", () => queueMicrotask(refresh));
  streams.watershed.addEventListener("change", refresh);
  listThemes();
  L.DomEvent.disableClickPropagation(box).disableScrollPropagation(box);
  Object.assign(L.control({ position: "bottomright" }), { onAdd: () => box }).addTo(map);
}
