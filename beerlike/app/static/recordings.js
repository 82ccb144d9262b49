// The screen of recordings: what was read from each file, what is wrong with any, and how far the
// work has come.

import { isDue, jobNote } from "./jobs.js";
import { betterNote, learningNote } from "./learning.js";
import { get, onceFor, poll, post, project } from "./server.js";
import { all, button, byId, counted, duration, element, note, onSubmit, placeLink, redraw, roughClock, toast } from "./ui.js";

// As `beerlike check --json` gives it.
let survey = null;
let recordings = [];
let chosenFor = null;

const takenTiers = (file) => file.tiers.filter((tier) => tier.taken).map((tier) => tier.name);

function chooseTiers(file) {
  const choice = ({ name, speaker, annotations, samples, taken }) => {
    const title = [element("b", {}, element("bdi", {}, name)), element("small", {}, [speaker, counted(annotations, "annotation")].filter(Boolean).join(" · "))];
    const lines = samples.map((text) => element("span", { className: "said", dir: "auto" }, text));
    return element("label", {}, element("input", { type: "checkbox", value: name, checked: taken }), element("span", {}, ...title, ...lines));
  };
  chosenFor = file;
  byId("tier-file").textContent = file.path;
  byId("tier-list").replaceChildren(...file.tiers.filter((tier) => tier.annotations).map(choice));
  byId("tier-choice").showModal();
}

// A choice holds for every file, so the other files keep the tiers that this one does not have.
onSubmit(byId("tier-choice").firstElementChild, async () => {
  const ticked = all("#tier-list :checked").map((box) => box.value);
  if (!ticked.length) return all("#tier-list input")[0].focus();
  const others = survey.transcripts.flatMap(takenTiers).filter((name) => !chosenFor.tiers.some((tier) => tier.name === name));
  await post("tiers", { names: [...new Set([...ticked, ...others])] });
  byId("tier-choice").close();
  poll();
});

function takeOutButton(name) {
  const takeOut = async () => toast(`It is now in ${(await post("take-out", { name })).place}.`);
  return Object.assign(button("Take it out", takeOut), { ariaLabel: `Take ${name} out of the project` });
}

function transcriptLines(file) {
  const taken = takenTiers(file);
  const said = taken.length ? `${counted(file.phrases, "phrase")}, from ${taken.join(", ")}${file.in_doubt ? ", which fits the sound best" : ""}` : "choose its tier";
  const choice = Object.assign(button(said, () => chooseTiers(file), "plain"), { ariaLabel: `${said}. Choose the tiers of ${file.path}` });
  return element("div", {}, element("div", {}, file.path), file.tiers.length > 1 ? choice : element("small", {}, counted(file.phrases, "phrase")));
}

function shares({ checked, drafted, duration: whole, open }) {
  const part = (className, seconds) => {
    const made = element("span", { className });
    made.style.width = `${(100 * seconds) / (open ? Math.max(checked + drafted, drafted ? 0 : whole) : checked || 1)}%`;
    return made;
  };
  const words = [checked && `${duration(checked)} checked`, drafted && `${duration(drafted)} of drafts`].filter(Boolean).join(" · ");
  return [element("div", { className: "shares" }, part("checked", checked), part("drafted", drafted)), element("small", {}, words || "not begun")];
}

// found: as the survey has it. known: as the project has it, if it has been taken in.
function rowOf(name, found, known) {
  const transcripts = survey.transcripts.filter((file) => file.recording === name);
  const fault = found && found.status !== "ok" && element("small", { className: "problem" }, `${found.status}${found.kept ? "" : ". It is left out."}`);
  const title = known ? element("a", { href: placeLink(known.id) }, element("bdi", {}, name)) : element("bdi", {}, name);
  const seconds = (known ?? found).duration;
  return element(
    "tr", {},
    element("th", { scope: "row" }, title, fault),
    element("td", {}, ...transcripts.map(transcriptLines), !transcripts.length && element("small", {}, "none")),
    element("td", { className: "number" }, seconds ? roughClock(seconds) : ""),
    element("td", {}, ...(known ? shares(known) : [found.kept ? element("small", {}, "waiting") : takeOutButton(name)])),
  );
}

function noticeNote({ path, text, stops }) {
  const doubt = survey.transcripts.find((file) => file.path === path && file.in_doubt && stops);
  if (doubt) {
    const choose = button("Choose from samples", () => chooseTiers(doubt), "primary");
    return note("doubt", `Which tier of ${path} holds what is said?`, "beerlike cannot tell, and takes in nothing new until it knows.", choose);
  }
  const cause = text.replace(`${path}: `, "").replace(/^./, (letter) => letter.toUpperCase());
  return note(stops ? "problem" : "doubt", path, stops ? `${cause}\nNothing new is taken in until this file is mended or taken out.` : cause, path && takeOutButton(path));
}

const load = onceFor(async () => {
  [survey, { recordings }] = await Promise.all([get("survey"), get("recordings")]);
});

export async function update() {
  await load(project.version);
  if (!survey) return;
  const [found, known] = [new Map(survey.recordings.map((each) => [each.path, each])), new Map(recordings.map((each) => [each.name, each]))];
  const names = [...new Set([...found.keys(), ...known.keys()])].sort(new Intl.Collator(undefined, { numeric: true }).compare);
  const { read, learn, download } = project.jobs;
  const sum = (key) => duration(recordings.reduce((total, each) => total + each[key], 0));
  byId("totals").textContent = recordings.length ? `${counted(recordings.length, "recording")} · ${sum("duration")} in all · ${sum("checked")} checked` : "";
  byId("first-drop").hidden = names.length > 0 || isDue(read) || survey.notices.some(({ path }) => path !== ".");
  byId("recording-table").hidden = !names.length;
  const [stopping, others] = [true, false].map((stops) => survey.notices.filter((notice) => notice.stops === stops && notice.path !== "."));
  redraw(byId("doubts"), [read?.state, stopping], () => [jobNote("read"), ...(isDue(read) ? [] : stopping.map(noticeNote))]);
  redraw(byId("learning"), [learn?.state, project.learning, project.model, project.totals, project.results], learningNote);
  redraw(byId("recording-table").tBodies[0], [survey, recordings], () => names.map((name) => rowOf(name, found.get(name), known.get(name))));
  redraw(byId("notices"), others, () => others.map((notice) => element("li", {}, noticeNote(notice))));
  redraw(byId("better"), [download?.state, project.model, project.totals.recordings], betterNote);
}
