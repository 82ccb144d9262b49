// The screen on which a recording is transcribed: which recording and phrase are open, and the
// fields of that phrase.

import { jobNote } from "./jobs.js";
import { learningHint } from "./learning.js";
import { showMarks } from "./marks.js";
import { offerFor } from "./offers.js";
import { receipts } from "./outbox.js";
import { play, prepare, stop } from "./player.js";
import { clearRows, drawRow, drawRows, labelOf, rowOf } from "./rows.js";
import { get, onceFor, project } from "./server.js";
import { Sheet, tidy } from "./sheet.js";
import { button, byId, counted, duration, element, empty, link, note, placeLink, recall, redraw, remember, roughClock } from "./ui.js";
import { draw, showPhrase, showSheet } from "./waveform.js";

const LEAP = 20;
// The sounds that a key may ask for next are fetched once the present one has had time to start.
const PREPARE_AFTER_MS = 150;

const desk = byId("desk");
export const fields = { text: byId("text"), speaker: byId("speaker"), translation: byId("translation") };
export const editor = { sheet: null, phrase: null };

let recordings = [];
let knownSpeakers = [];
let failure = "";
let preparing;

export const isToDo = (phrase) => phrase.state === "draft";
export const neighbour = (step) => editor.sheet.phrases[editor.sheet.phrases.indexOf(editor.phrase) + step];
export const phraseAt = (time) => editor.sheet.phrases.find(({ end }) => end > time) ?? editor.sheet.phrases.at(-1);

export const later = () => editor.sheet.phrases.slice(editor.sheet.phrases.indexOf(editor.phrase) + 1);

// By command: the phrase that it leads to, if any.
export const MOVES = {
  next: () => neighbour(1),
  previous: () => neighbour(-1),
  onward: () => neighbour(LEAP) ?? editor.sheet.phrases.at(-1),
  back: () => neighbour(-LEAP) ?? editor.sheet.phrases[0],
  unchecked: () => later().find(isToDo) ?? editor.sheet.phrases.find(isToDo),
};

export function listen(stretch = editor.phrase, from = undefined) {
  const repeats = () => byId("loop").ariaPressed === "true";
  play([editor.sheet.stretch(stretch)], { from, repeats, speed: Number(byId("speed").value) });
}

function fitText() {
  if (CSS.supports("field-sizing", "content")) return;
  fields.text.style.height = "auto";
  fields.text.style.height = `${fields.text.scrollHeight + 2}px`;
}

function setText(text) {
  fields.text.value = text;
  fields.text.setSelectionRange(...Array(2).fill(editor.phrase.typed && isToDo(editor.phrase) ? text.length : 0));
  fitText();
}

function rivalNote(text) {
  const choose = (chosen) => () => {
    change({ text: chosen(), state: "checked", rivals: [] });
    fillDesk();
    fields.text.focus();
  };
  const shown = note("problem", "Someone else made it this", text, button("Take theirs", choose(() => text)), button("Keep mine", choose(() => fields.text.value)));
  Object.assign(shown.querySelector("p"), { className: "said", dir: "auto" });
  return shown;
}

function fillDesk() {
  const { sheet, phrase } = editor;
  if (tidy(fields.text.value) !== tidy(phrase.text) || !desk.contains(document.activeElement)) setText(phrase.text);
  for (const name of ["speaker", "translation"]) if (tidy(fields[name].value) !== tidy(phrase[name]) || fields[name] !== document.activeElement) fields[name].value = phrase[name];
  const place = `Phrase ${sheet.phrases.indexOf(phrase) + 1} of ${sheet.phrases.length}`;
  fields.text.ariaLabel = [place, labelOf(phrase), phrase.speaker, `at ${roughClock(phrase.start)}`].filter(Boolean).join(", ");
  redraw(byId("rivals"), [phrase.id, phrase.rivals], () => phrase.rivals.map(rivalNote));
  byId("transcribe").querySelector('[data-command="reject"]').textContent = phrase.state === "aside" ? "Take back" : "Set aside";
  offerFor(sheet, phrase, setText);
}

// Keeps the open row in view, with a few rows after it.
function reveal(row) {
  const [own, room] = [row, byId("sheet")].map((each) => each.getBoundingClientRect());
  if (own.top < room.top + 8 || own.bottom > room.bottom - Math.min(90, room.height / 4)) row.scrollIntoView({ block: "center" });
}

// Opens a phrase, or with null none.
export function open(phrase, { plays = byId("autoplay").checked, focuses = true } = {}) {
  const { sheet } = editor;
  if (phrase && plays) listen(phrase);
  else if (phrase !== editor.phrase) stop();
  desk.hidden = true;
  desk.parentElement.ariaCurrent = null;
  byId("transcribe").append(desk);
  editor.phrase = phrase;
  sheet?.open(phrase);
  showPhrase(phrase);
  if (!phrase) return offerFor(sheet, null);
  rowOf(phrase).append(desk);
  rowOf(phrase).ariaCurrent = "true";
  desk.hidden = false;
  fillDesk();
  if (focuses) fields.text.focus({ preventScroll: true });
  reveal(rowOf(phrase));
  // Rows that come into view for the first time take their true heights only now.
  requestAnimationFrame(() => editor.phrase === phrase && reveal(rowOf(phrase)));
  prepare(sheet.stretch(phrase));
  clearTimeout(preparing);
  preparing = setTimeout(() => {
    if (editor.phrase !== phrase) return;
    for (const near of Object.values(MOVES).map((to) => to())) if (near) prepare(sheet.stretch(near));
  }, PREPARE_AFTER_MS);
  remember("place", { recording: sheet.recording, time: (phrase.start + phrase.end) / 2 });
}

export function change(values, typing = false) {
  editor.sheet.change(editor.phrase, values, typing);
  if ("text" in values) editor.phrase.typed = Boolean(tidy(values.text));
  drawRow(editor.phrase);
  if (!typing) showState();
  draw();
}

function takeNews({ detail: changed }) {
  const { sheet, phrase } = editor;
  const focuses = desk.contains(document.activeElement);
  const top = phrase && rowOf(phrase).getBoundingClientRect().top;
  drawRows(sheet.phrases, changed);
  if (!phrase || !sheet.find(phrase.id)) {
    if (phrase || byId("sheet") === document.activeElement) open(phraseAt(phrase?.start ?? 0) ?? null, { plays: false, focuses: focuses || !phrase });
  } else {
    if (changed.includes(phrase)) fillDesk();
    byId("sheet").scrollTop += rowOf(phrase).getBoundingClientRect().top - top;
  }
  const speakers = [...new Set([...knownSpeakers, ...sheet.phrases.map((each) => each.speaker)])].filter(Boolean).sort();
  redraw(byId("speakers"), speakers, () => speakers.map((value) => element("option", { value })));
  showState();
  draw();
}

function whyNoPhrases() {
  if (failure) return empty("This recording cannot be opened", failure, link("Go to the recordings", "#recordings", "primary"));
  if (editor.sheet && !editor.sheet.duration) return note("", "", "Opening…", element("progress"));
  if (jobNote("read")) return jobNote("read");
  if (editor.sheet) return empty("No speech was found in this recording", "If there is some, drag across it on the waveform, and choose “New phrase”.");
  return empty("There is nothing to transcribe yet", "Add a recording, and beerlike cuts it into phrases for you.", link("Add recordings", "#recordings", "primary"));
}

function finishedNote() {
  const next = recordings.find((each) => each.id !== editor.sheet.recording && each.open);
  const onward = next ? link(`Go on to ${next.name}`, placeLink(next.id), "primary") : link("Export", "#export", "primary");
  return note("", "Every phrase of this recording is checked", next ? "" : "So are those of all the others.", onward);
}

function showState() {
  const { sheet } = editor;
  const phrases = sheet?.phrases ?? [];
  const [wanted, checked] = [phrases.filter(({ state }) => state !== "aside"), phrases.filter(({ state }) => state === "checked")];
  const seconds = checked.reduce((sum, { start, end }) => sum + end - start, 0);
  byId("deck").hidden = !sheet || Boolean(failure);
  byId("transcribe").classList.toggle("drafting", Boolean(project.results.drafts));
  byId("recording-tally").textContent = wanted.length ? `${checked.length.toLocaleString("en")} of ${counted(wanted.length, "phrase")} checked · ${duration(seconds)}` : "";
  byId("needed").textContent = learningHint();
  showMarks(sheet?.recording);
  redraw(byId("no-phrases"), [!phrases.length, failure, sheet?.recording, sheet?.duration, project.jobs.read?.state], () => !phrases.length && whyNoPhrases());
  const isFinished = phrases.length > 0 && !phrases.some(isToDo);
  redraw(byId("finished"), [isFinished, sheet?.recording, recordings.map((each) => Boolean(each.open))], () => isFinished && finishedNote());
  for (const which of ["undo", "redo"]) document.querySelector(`[data-command="${which}"]`).disabled = !sheet?.history[which].length;
}

async function openRecording(recording) {
  open(null);
  clearRows();
  const sheet = (editor.sheet = new Sheet(recording));
  sheet.addEventListener("news", (event) => sheet === editor.sheet && takeNews(event));
  failure = "";
  showState();
  await sheet.refresh().catch((error) => (failure = error.message));
  if (sheet === editor.sheet && !failure) showSheet(sheet);
}

async function listRecordings() {
  ({ recordings, speakers: knownSpeakers } = await get("recordings"));
  redraw(byId("recording"), recordings.map(({ id }) => id), () => recordings.map(({ id, name }) => element("option", { value: id }, name)));
  if (editor.sheet) byId("recording").value = editor.sheet.recording;
}

// place: {recording, time}. Without one, the work goes on where it was left.
export async function enter(place) {
  await listRecordings();
  const known = [place, recall("place")].find((each) => recordings.some(({ id }) => id === each?.recording));
  const { recording, time } = known ?? { recording: (recordings.find((each) => each.open) ?? recordings[0])?.id };
  history.replaceState(null, "", "#transcribe");
  if (!recording) return showState();
  byId("recording").value = recording;
  if (recording !== editor.sheet?.recording || failure) await openRecording(recording);
  if (recording !== editor.sheet.recording) return;
  showState();
  const { phrases } = editor.sheet;
  const phrase = time ? phraseAt(Number(time)) : (phrases.find(isToDo) ?? phrases[0]);
  if (phrase) open(phrase, { plays: known === place && byId("autoplay").checked, focuses: !place.byKeys });
  else byId("sheet").focus();
}

const catchUp = onceFor(() => (editor.sheet ? Promise.all([listRecordings(), editor.sheet.refresh()]) : enter({})));

export function update() {
  showState();
  catchUp(project.version);
}

receipts.addEventListener("phrase", ({ detail }) => {
  if (detail.edit.about.recording !== editor.sheet?.recording) return;
  editor.sheet.received(detail);
  showState();
});

for (const [name, field] of Object.entries(fields)) {
  field.addEventListener("input", () => {
    // A phrase is one line, whatever is pasted.
    if (field.value.includes("\n")) field.value = field.value.replace(/\s*\n\s*/g, " ");
    change({ [name]: field.value }, true);
    fitText();
  });
}

byId("phrases").onclick = ({ target }) => {
  const row = target.closest("li");
  if (row && !row.ariaCurrent && getSelection().isCollapsed) open(row.phrase);
};
// Someone who steps through the recordings with the arrows must be left in that list.
let byKeys = false;
byId("recording").onkeydown = byId("recording").onpointerdown = ({ key }) => void (byKeys = Boolean(key));
byId("recording").onchange = ({ target }) => enter({ recording: target.value, byKeys });
