// The screen of exports.

import { jobNote, startJob } from "./jobs.js";
import { flush } from "./outbox.js";
import { address, project } from "./server.js";
import { byId, duration, element, empty, link, note, onSubmit, redraw } from "./ui.js";

// By format: its name, and what it is for.
const FORMATS = {
  eaf: ["ELAN", "With all your own tiers"],
  textgrid: ["Praat", "A TextGrid for each recording"],
  flextext: ["FLEx and SayMore", "With times, speakers and translations"],
  txt: ["Plain text", "Each story, to read or to print"],
  phrases: ["One table", "A row for each phrase, for a spreadsheet"],
  srt: ["Subtitles, SRT", "For a video player"],
  vtt: ["Subtitles, WebVTT", "For the web"],
  audacity: ["Audacity", "Tracks of labels"],
  csv: ["A table of each tier", "CSV, with every word and sound"],
  jsonl: ["DiscoPhon", "Units as integers, for the benchmark"],
  report: ["A page for a colleague", "It holds excerpts of the sound"],
};
const OF_PHRASES = ["eaf", "textgrid", "flextext", "txt", "phrases", "srt", "vtt"];
const OF_TIERS = ["eaf", "textgrid", "audacity", "csv"];

const form = byId("export-form");

// By choice: its name, what it holds, and its formats.
function subjects() {
  const { results, totals } = project;
  return Object.entries({
    drafts: totals.recordings && ["The whole transcript", "What is not checked is marked so", [...OF_PHRASES, ...(results.drafts ? ["audacity", "csv", "report"] : [])]],
    finished: totals.checked && ["Only what is checked", `${duration(totals.checked)}, for an archive`, OF_PHRASES],
    sounds: results.sounds && ["The sounds", "Units, your names and the IPA", [...OF_TIERS, "jsonl", "report"]],
  }).filter(([, about]) => about);
}

function fill(fieldset, name, choices) {
  const chosen = [form[name]?.value, choices[0][0]].find((value) => choices.some(([own]) => own === value));
  const choice = ([value, [title, meaning]]) =>
    element("label", {}, element("input", { type: "radio", name, value, checked: value === chosen }), element("span", {}, title, element("small", {}, meaning)));
  const legend = fieldset.firstChild;
  redraw(fieldset, choices, () => [legend, ...choices.map(choice)]);
}

function doneNote({ outcome, warnings }) {
  const download = Object.assign(link("Download a copy", address("exported"), "primary"), { download: "" });
  return note(warnings.length ? "doubt" : "", `Written to ${outcome}, in the project’s folder`, warnings.join("\n"), download);
}

export function update() {
  const choices = subjects();
  form.hidden = !choices.length;
  const nothing = () => empty("There is nothing to export yet", "Add a recording, and transcribe a little of it.", link("Add recordings", "#recordings", "primary"));
  redraw(byId("nothing-to-export"), form.hidden, () => form.hidden && nothing());
  if (form.hidden) return;
  fill(byId("export-what"), "what", choices);
  const [, , formats] = new Map(choices).get(form.what.value);
  fill(byId("export-formats"), "format", formats.map((format) => [format, FORMATS[format]]));
  const job = project.jobs.export;
  redraw(byId("exported"), [job?.state, job?.outcome], () => (job?.state === "done" ? doneNote(job) : jobNote("export")));
}

form.onchange = update;
onSubmit(form, async () => {
  const finished = form.what.value === "finished";
  await flush();
  await startJob("export", { result: finished ? "drafts" : form.what.value, format: form.format.value, finished });
  byId("exported").scrollIntoView({ block: "nearest" });
});
