// Restoration projects: a point for each, and their ranking beside the barriers in the panel.

const PROJECT = { label: "Restoration project", shape: "square", colour: "#e754a6", size: 12 };
const PROJECT_VIEW_M = 3000;

function restorationLayer(map, cards, ranking) {
  const { rows } = ranking;
  const open = (at) => {
    const { name, action, remark, facts: figures } = rows[at];
    cards.show(name, () => [heading(ranking.heading), facts([["Action", action], ...figures]), remark && element("p", {}, remark)]);
  };
  const listed = ({ name, action, x, y, facts: [[, gain]] }, at) => {
    const visit = () => {
      cards.zoomTo([x - PROJECT_VIEW_M, y - PROJECT_VIEW_M, x + PROJECT_VIEW_M, y + PROJECT_VIEW_M]);
      open(at);
    };
    return element("li", {}, choice([typed(name), element("small", {}, action)], [gain], visit));
  };
  byId("restoration").querySelector("ul").replaceChildren(...rows.map(listed));
  return new Points(map, "restoration", 6, {
    x: rows.map(({ x }) => x),
    y: rows.map(({ y }) => y),
    // Barriers have symbols of their own.
    symbolOf: (at) => rows[at].action !== "barriers" && PROJECT,
    labelOf: (at) => rows[at].name,
    open,
  });
}
