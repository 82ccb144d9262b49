// Help while typing: the rest of the phrase, drafted again to fit what the person has typed so far.
// The field holds their text and then a tail of the machine's. An offer stands in for the tail only.

import { post, project } from "./server.js";
import { isUntouched } from "./sheet.js";
import { byId, element, say } from "./ui.js";

// A fresh draft that comes this soon after its phrase is entered takes the place of the stored one.
const AT_ONCE_MS = 300;
const SAY_AFTER_MS = 900;

const field = byId("text");
const shown = byId("offer");
let subject = null;
let tail = 0;
let offer = null;
let isAsking = false;
let sayTimer;

const typed = () => field.value.slice(0, field.value.length - tail);
export const hasOffer = () => offer !== null;

function show(rest) {
  offer = rest && (typed() + rest).trim() !== field.value.trim() ? rest : null;
  shown.disabled = !hasOffer();
  shown.firstChild.replaceChildren(...(hasOffer() ? [typed(), element("ins", {}, offer)] : []));
  clearTimeout(sayTimer);
  if (hasOffer()) sayTimer = setTimeout(() => say(`Tab takes: ${offer}`), SAY_AFTER_MS);
}

// One question is out at a time. If its answer is out of date when it comes, another follows.
async function ask() {
  if (isAsking || !subject || !project.results.drafts || subject.phrase.state === "aside") return;
  const [about, question, text] = [subject, typed(), field.value];
  if (!question && about.phrase.state !== "draft") return;
  isAsking = true;
  const next = about.sheet.phrases[about.sheet.phrases.indexOf(about.phrase) + 1];
  const coming = next ? [next.start, next.end] : [];
  const { rest } = await post("offer", { ...about.sheet.stretch(about.phrase), typed: question, coming }).catch(() => ({}));
  isAsking = false;
  if (about !== subject || question !== typed() || text !== field.value) return ask();
  if (!rest || question || !isUntouched(about.phrase) || performance.now() - about.since > AT_ONCE_MS) return show(rest);
  if (rest === field.value) return;
  tail = rest.length;
  about.replace(rest);
}

// replace(text): puts a fresh draft in the field.
export function offerFor(sheet, phrase, replace) {
  subject = phrase && { sheet, phrase, replace, since: performance.now() };
  tail = phrase && isUntouched(phrase) ? field.value.length : 0;
  show(null);
  if (phrase && isUntouched(phrase)) ask();
}

// The caret stays before what was taken, which is the next thing to check.
export function takeOffer() {
  if (!hasOffer()) return;
  const [own, rest] = [typed(), offer];
  field.value = own + rest;
  field.setSelectionRange(own.length, own.length);
  tail = rest.length;
  field.dispatchEvent(new InputEvent("input", { bubbles: true, inputType: "insertReplacementText" }));
}

field.addEventListener("input", ({ inputType, isComposing }) => {
  const before = shown.firstChild.textContent;
  tail = Math.min(tail, field.value.length - field.selectionEnd);
  // An offer that the typing has followed so far still holds, and need not flicker.
  show(hasOffer() && before.startsWith(typed()) && inputType === "insertText" ? before.slice(typed().length) : null);
  if (!isComposing) ask();
});
field.addEventListener("compositionend", ask);
