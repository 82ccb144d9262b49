// Edits on their way to the disk. They go in order, and the browser keeps each until the server has
// it, so a closed tab or a stopped server loses none: the next page of the project sends them.

import { deliver, project, watch } from "./server.js";
import { PROJECT, byId, icon, redraw, toast } from "./ui.js";

const GATHER_MS = 400;
const RETRY_MS = 1000;
const BOXES = `${PROJECT}outbox/`;
const OWN_BOX = BOXES + crypto.randomUUID();

// Each is {path, about, values, revision}. about: what it changes, such as {id} for a phrase.
export const waiting = [];
export const receipts = new EventTarget();
let sending = null;
let sent = null;
let timer = null;
let failure = "";

const isAbout = (edit, path, about) => edit.path === path && JSON.stringify(edit.about) === JSON.stringify(about);

// What has been changed here and has not arrived yet.
export const unsent = (path, about) =>
  Object.assign({}, ...waiting.filter((edit) => isAbout(edit, path, about)).map((edit) => edit.values));

// typing: more is likely to follow, so it waits a moment and goes with that.
export function send(path, about, values, { revision, typing = false } = {}) {
  const last = waiting.at(-1);
  if (last?.typing && last !== sent && isAbout(last, path, about)) Object.assign(last, { typing, values: { ...last.values, ...values } });
  else waiting.push({ path, about, values, revision, typing });
  keep();
  if (typing) timer ??= setTimeout(flush, GATHER_MS);
  else flush();
}

// Resolves to whether all has been saved.
export function flush() {
  clearTimeout(timer);
  timer = null;
  sending ??= sendAll().finally(() => (sending = null));
  return sending;
}

async function sendAll() {
  while ((sent = waiting[0])) {
    const { path, about, values, revision } = sent;
    let answer = null;
    try {
      answer = await deliver(path, { ...about, values, revision });
    } catch (error) {
      if (!error.lasting) {
        failure = error.message;
        timer ??= setTimeout(flush, RETRY_MS);
        show();
        return false;
      }
      toast(`That change was not made. ${error.message}`);
    }
    const edit = waiting.shift();
    for (const later of waiting.filter((each) => answer && isAbout(each, path, about))) later.revision = answer.revision;
    failure = "";
    keep();
    receipts.dispatchEvent(new CustomEvent(path, { detail: { edit, answer } }));
  }
  return true;
}

function keep() {
  if (waiting.length) localStorage.setItem(OWN_BOX, JSON.stringify(waiting));
  else localStorage.removeItem(OWN_BOX);
  show();
}

function show() {
  const trouble = failure || project.trouble;
  const kept = waiting.length ? "Your latest changes are kept in this browser, and will be saved as soon as they can be." : "Nothing has been lost.";
  const message = trouble ? `Cannot save. ${trouble} ${kept}` : project.fault;
  redraw(byId("trouble"), message, () => message);
  byId("trouble").hidden = !message;
  const state = trouble ? "Not saved" : waiting.length ? "Saving" : "Saved";
  byId("saved").classList.toggle("failed", Boolean(trouble));
  redraw(byId("saved"), state, () => [state === "Saved" && icon("check"), state]);
}

// A tab holds the lock of its box for as long as it lives, so a box with a free lock is left over.
export async function openOutbox() {
  navigator.locks.request(OWN_BOX, () => new Promise(() => {}));
  for (const box of Object.keys(localStorage).filter((key) => key.startsWith(BOXES))) {
    await navigator.locks.request(box, { ifAvailable: true }, (lock) => {
      if (!lock) return;
      waiting.push(...(JSON.parse(localStorage.getItem(box)) ?? []));
      keep();
      localStorage.removeItem(box);
    });
  }
  await flush();
}

watch(show);
document.addEventListener("visibilitychange", flush);
addEventListener("pagehide", flush);
addEventListener("beforeunload", (event) => failure && event.preventDefault());
