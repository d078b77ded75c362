// The form: its values, the files chosen for it, and the remarks beside its fields.

import { ask, button, byId, element, table } from "./common.js";

const fields = Object.fromEntries([...document.querySelectorAll(".field")].map((each) => [each.dataset.name, each]));
const kindOf = (name) => fields[name].dataset.kind;
const ticks = () => [...fields.species.querySelectorAll("input")];
const fileName = (path) => path.split("/").pop();

// The paths chosen for each field of files. One may end in ":layer" or ":sheet".
const chosen = {};
// The fields that say how another field's file is read, with the list of its preview that each offers.
const READINGS = {
  source: { layer: "parts" },
  escapement: { sheet: "parts", stock: "rivers", spawners: "columns", year: "columns" },
};
const uploads = new Set();

export const uploadsDone = () => Promise.all(uploads);

export function valueOf(name) {
  switch (kindOf(name)) {
    case "file": return chosen[name][0] ?? "";
    case "files": return chosen[name];
    case "switch": return byId(name).checked;
    case "species": return ticks().filter((each) => each.checked).map((each) => each.value).join(",");
    default: return byId(name).value;
  }
}

export function setValue(name, value) {
  switch (kindOf(name)) {
    case "file":
    case "files":
      chosen[name] = value ? [value].flat() : [];
      return showFiles(name);
    case "switch": byId(name).checked = Boolean(value); break;
    case "species": ticks().forEach((each) => { each.checked = value.split(",").includes(each.value); }); break;
    case "offered": offer(name, offeredBy(name), value); break;
    default: byId(name).value = value;
  }
}

export function readForm() {
  const values = Object.keys(fields).map((name) => [name, valueOf(name)]);
  return Object.fromEntries(values.filter(([, value]) => value === true || value.length));
}

export function fillForm(form) {
  clearRemarks();
  // Files come last, since their previews depend on the other fields.
  const names = Object.keys(fields).sort((one, other) => (one in chosen) - (other in chosen));
  names.forEach((name) => setValue(name, form[name] ?? ""));
}

// Give a setting a value: in its own field, or else as a line of the project keys.
export function applySetting(name, value) {
  if (name in fields) return setValue(name, String(value));
  const others = valueOf("keys").split("\n").filter((line) => line && line.split("=")[0].trim() !== name);
  setValue("keys", [...others, `${name} = ${JSON.stringify(value)}`].join("\n"));
}

export function offeredBy(name) {
  if (!(name in fields) || kindOf(name) !== "offered") return [];
  return [...byId(name).options].map((each) => each.value).filter(Boolean);
}

function offer(name, choices, value = valueOf(name)) {
  const all = [...new Set([...choices, value])].filter(Boolean);
  byId(name).replaceChildren(new Option("Work it out", ""), ...all.map((each) => new Option(each, each)));
  byId(name).value = value;
  fields[name].hidden = all.length < 2 && !value && !fields[name].querySelector(".remark");
}

export function clearRemarks(within = document) {
  within.querySelectorAll(".remarks").forEach((each) => each.replaceChildren());
}

export function remarkBox({ text }, buttons = [], className = "") {
  const [words, ...rows] = text.split("\n");  // An error may go on to show a table's first rows.
  const box = element("div", { className: `remark ${className}` }, element("p", {}, words), ...buttons);
  if (rows.length) box.append(element("pre", { className: "scrolls", tabIndex: 0 }, rows.join("\n")));
  return box;
}

export function showBeside(name, box) {
  (fields[name]?.querySelector(".remarks") ?? byId("general")).append(box);
  if (name in fields) fields[name].hidden = false;
  for (let fold = box.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
}

export function showError(error, otherwise, buttons = []) {
  const box = remarkBox({ text: error.text ?? String(error) }, buttons, "error");
  box.setAttribute("role", "alert");
  showBeside(error.field ?? otherwise, box);
  box.parentElement.parentElement.scrollIntoView({ block: "center" });
}

export function listFiles(paths) {
  for (const list of document.querySelectorAll("select.earlier")) {
    const options = paths.map((path) => new Option(`${fileName(path)} (${path.split("/").at(-2) ?? "folder"})`, path));
    list.replaceChildren(new Option("or one added earlier", ""), ...options);
    list.hidden = !paths.length;
  }
}

function choose(name, paths) {
  clearRemarks(fields[name]);
  for (const reading of Object.keys(READINGS[name] ?? {})) {
    clearRemarks(fields[reading]);
    offer(reading, [], "");
  }
  return setValue(name, kindOf(name) === "files" ? [...new Set([...chosen[name], ...paths])] : paths[0]);
}

async function upload(name, files) {
  const folder = `${new Date().toLocaleDateString("sv")}-${crypto.randomUUID().slice(0, 6)}`;
  const limit = Number(document.body.dataset.limit);
  let paths = [];
  try {
    for (const file of files) {
      if (file.size > limit) {
        throw { text: `${file.name} is over the limit of ${limit / 1e9} GB. Copy it into the app's folder, and choose it from the list.` };
      }
      byId("status").textContent = `Adding ${file.name}`;
      paths = await ask(`files/${folder}`, { name: file.name }, { method: "PUT", body: file });
    }
    listFiles((await ask("state")).files);
    const projects = paths.filter((path) => name === "source" && path.toLowerCase().endsWith(".toml"));
    const candidates = projects.length ? projects : paths;
    if (kindOf(name) === "file" && candidates.length !== 1) {
      throw { text: "This takes one file. They have all been added, so choose it from the list." };
    }
    await choose(name, candidates);
    return true;
  } catch (error) {
    showError({ text: error.text }, name);
    return false;
  } finally {
    byId("status").textContent = "";
  }
}

function showFiles(name) {
  if (!chosen[name].length) Object.keys(READINGS[name] ?? {}).forEach((reading) => offer(reading, []));
  const cards = chosen[name].map(() => element("div", { className: "file-card" }));
  fields[name].querySelector(".chosen").replaceChildren(...cards);
  return Promise.all(cards.map((card, at) => fillCard(card, name, at)));
}

async function fillCard(card, name, at) {
  const [, path, ownPart = ""] = chosen[name][at].match(/^([^:]*)(?::(.*))?$/);
  const remove = button("Remove", () => {
    chosen[name].splice(at, 1);
    choose(name, []);
  });
  remove.setAttribute("aria-label", `Remove ${fileName(path)}`);
  const heading = element("div", { className: "row" }, element("strong", {}, fileName(path)), remove);
  card.append(heading);

  const reading = name === "escapement" ? { part: valueOf("sheet"), header_row: valueOf("header_row") } : { part: ownPart };
  let held;
  try {
    held = await ask("preview", { path, ...reading });
  } catch (error) {
    return card.append(remarkBox(error));
  }
  if (!card.isConnected) return;  // Another file has been chosen meanwhile.
  for (const [field, list] of Object.entries(READINGS[name] ?? {})) offer(field, held[list] ?? []);
  if (!(name in READINGS) && held.parts.length > 1) {
    const parts = element("select", {}, new Option("Work it out", ""), ...held.parts.map((each) => new Option(each, each)));
    parts.setAttribute("aria-label", `Layer or sheet of ${fileName(path)}`);
    parts.value = ownPart;
    parts.onchange = () => setValue(name, chosen[name].with(at, parts.value ? `${path}:${parts.value}` : path));
    remove.before(parts);
  }
  if (held.columns) {
    const sheet = held.sheet ? ` of the sheet “${held.sheet}”` : "";
    const species = held.species.length ? ` It names ${held.species.join(", ")}.` : "";
    card.append(
      element("div", { className: "scrolls", tabIndex: 0 }, table([held.columns, ...held.rows])),
      element("p", { className: "help" }, `${held.rows.length} of the ${held.count} rows${sheet}.${species}`),
    );
  }
}

for (const [name, field] of Object.entries(fields)) {
  if (!kindOf(name).startsWith("file")) continue;
  chosen[name] = [];
  byId(name).onchange = ({ target }) => {
    if (!target.files.length) return;
    clearRemarks(field);
    const pending = upload(name, [...target.files]).finally(() => uploads.delete(pending));
    uploads.add(pending);
    target.value = "";
  };
  field.querySelector(".earlier").onchange = ({ target }) => {
    if (target.value) choose(name, [target.value]);
    target.value = "";
  };
}
byId("sheet").onchange = byId("header_row").onchange = () => showFiles("escapement");
