// Running the form, following the run, and showing its results.

import { ask, button, byId, element, table } from "./common.js";
import * as form from "./form.js";
import { pickOutlet } from "./outlet.js";

const POLL_MS = 300;
let shown;

const savedFile = (file) => `saved/${shown.name}/results/${file.split("/").map(encodeURIComponent).join("/")}`;
const guarded = (action) => (...given) => action(...given).catch((error) => form.showError(error));

const run = guarded(async () => {
  if ((await form.uploadsDone()).includes(false)) return;  // A file was refused, and its field says why.
  form.clearRemarks();
  await follow(await ask("job", {}, { method: "POST", body: JSON.stringify(form.readForm()) }));
});

function showRunning(isRunning) {
  byId("run").disabled = isRunning;
  byId("cancel").hidden = byId("progress").hidden = !isRunning;
}

async function follow(job) {
  showRunning(true);
  try {
    while (job.state === "running") {
      byId("status").textContent = job.step;
      byId("progress").value = job.share;
      await new Promise((resume) => setTimeout(resume, POLL_MS));
      job = await ask("job");
    }
  } finally {
    showRunning(false);
    byId("status").textContent = "";
  }
  if (job.state === "done") {
    await refresh();
    showResult(await ask(`runs/${job.name}`));
  }
  if (job.state === "failed") form.showError(job.error, undefined, answersTo(job.error));
  const earlier = shown ? " The results shown are an earlier run's." : "";
  byId("status").textContent = { done: "Finished.", failed: `Not run.${earlier}`, cancelled: `Cancelled.${earlier}` }[job.state];
}

// A button for each of the file's own columns, rivers or layers that an error leaves the choice between.
function answersTo({ field, text }) {
  const named = form.offeredBy(field).filter((choice) => text.split("\n")[0].includes(choice));
  return named.slice(0, 8).map((choice) => button(`Use ${choice}`, () => {
    form.setValue(field, choice);
    run();
  }));
}

function otherReading({ settings }) {
  if (!Object.keys(settings).length) return [];
  return [button("Run it that way", () => {
    Object.entries(settings).forEach(([name, value]) => form.applySetting(name, value));
    run();
  })];
}

function showResult(result) {
  shown = result;
  byId("welcome").hidden = true;
  byId("result").hidden = false;
  byId("runs").value = result.name;
  byId("result-title").textContent = result.title;
  const brief = result.brief.map((part) => (Array.isArray(part) ? table(part) : element("p", {}, part)));
  const guesses = result.guesses.map((guess) => form.remarkBox(guess, otherReading(guess)));
  const warnings = result.warnings
    .filter((warning) => !result.guesses.some((guess) => warning.text.includes(guess.text)))
    .map((warning) => form.remarkBox(warning));
  const headed = (title, boxes) => (boxes.length ? [element("h3", {}, title), ...boxes] : []);
  byId("tab-brief").replaceChildren(
    ...brief,
    ...headed("What was guessed", guesses),
    ...headed("The chief warnings (the report has them all)", warnings),
  );
  result.guesses.forEach((guess) => form.showBeside(guess.field, form.remarkBox(guess, otherReading(guess))));
  const links = result.files.map((file) => element("a", { href: savedFile(file), download: file }, file));
  byId("saved").replaceChildren(...links.map((link) => element("li", {}, link)));
  byId("command").textContent = result.command;
  showTab("brief");
}

function showTab(name) {
  for (const each of document.querySelectorAll("[data-tab]")) {
    each.setAttribute("aria-pressed", each.dataset.tab === name);
    byId(`tab-${each.dataset.tab}`).hidden = each.dataset.tab !== name;
  }
  // A page is loaded once it is in view, since a map must know its size.
  const tab = byId(`tab-${name}`);
  const page = savedFile(`${name}.html`);
  if (tab.tagName === "IFRAME" && tab.getAttribute("src") !== page) tab.src = page;
}

async function refresh() {
  const { files, runs } = await ask("state");
  form.listFiles(files);
  const when = (name) => name.replace(/_(\d\d)-(\d\d)-.*/, " $1:$2");
  const options = runs.map(({ name, title }) => new Option(`${when(name)}  ${title}`, name));
  byId("runs").replaceChildren(new Option("Start a new one", ""), ...options);
}

byId("form").onsubmit = (event) => {
  event.preventDefault();
  run();
};
byId("cancel").onclick = guarded(() => ask("job", {}, { method: "DELETE" }));
byId("pick").onclick = guarded(pickOutlet);
byId("close-picker").onclick = () => byId("picker").close();
byId("runs").onchange = guarded(async ({ target }) => {
  const result = target.value ? await ask(`runs/${target.value}`) : undefined;
  form.fillForm(result?.form ?? {});
  byId("status").textContent = "";
  if (result) return showResult(result);
  shown = undefined;
  byId("welcome").hidden = false;
  byId("result").hidden = true;
});
for (const each of document.querySelectorAll("[data-tab]")) each.onclick = () => showTab(each.dataset.tab);
for (const each of document.querySelectorAll("[data-example]")) {
  each.onclick = guarded(async () => {
    form.fillForm({ source: await ask(`examples/${each.dataset.example}`, {}, { method: "POST" }) });
    await run();
  });
}

// A run goes on while the page is closed, and is taken up again when it opens.
guarded(async () => {
  await refresh();
  const job = await ask("job");
  if (job?.state === "running") {
    form.fillForm(job.form);
    await follow(job);
  }
})();
