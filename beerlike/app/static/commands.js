// What the editor's keys, its buttons and its waveform do.

import { MOVES, change, editor, fields, isToDo, later, listen, neighbour, open, phraseAt } from "./editor.js";
import { commandOf } from "./keys.js";
import { hasOffer, takeOffer } from "./offers.js";
import { player, position, setSpeed, stop } from "./player.js";
import { byId, clock, icon, recall, remember, say, toast } from "./ui.js";
import { draw, moveEdge, quietestNear, waveform, zoom } from "./waveform.js";

const REWIND_SECONDS = 1;
const NUDGE_SECONDS = 0.05;
const EDGE_HEARD_SECONDS = 0.8;
const NEW_SECONDS = 3;
const SHORTEST = 0.1;

const { text } = fields;
// {phrase, time}: where the sound was paused.
let paused = null;

const isInside = (time, { start, end }) => time > start + SHORTEST && time < end - SHORTEST;

function goOn() {
  const next = later().find(({ state }) => state !== "aside") ?? MOVES.unchecked();
  if (next) return open(next);
  stop();
  byId("finished").querySelector("a")?.focus();
  say("Every phrase of this recording is checked.");
}

function setPace(step) {
  const speed = byId("speed");
  speed.selectedIndex = Math.max(0, Math.min(speed.selectedIndex + step, speed.length - 1));
  speed.onchange();
  say(`Speed ${speed.value}`);
}

function nudge(edge, direction) {
  moveEdge(edge, editor.phrase[edge] + direction * NUDGE_SECONDS);
}

// At the cursor if it was put in the phrase; else at the quietest moment near the caret's place.
function splitTime() {
  const { phrase } = editor;
  const chosen = waveform.cursor ?? (!text.value && paused?.phrase === phrase ? paused.time : null);
  if (chosen !== null && isInside(chosen, phrase)) return chosen;
  const seconds = phrase.end - phrase.start;
  const share = text.selectionStart % text.value.length ? text.selectionStart / text.value.length : 0.5;
  return quietestNear(phrase.start + share * seconds, 0.5 * seconds * Math.min(share, 1 - share));
}

async function restructure(action, values, message) {
  open(await editor.sheet.act(action, values));
  say(message);
}

async function revert(which) {
  const phrase = (await editor.sheet.revert(which)) ?? editor.phrase;
  if (phrase !== editor.phrase) open(phrase, { plays: false });
  else if (!document.activeElement.closest("#desk, #deck")) text.focus();
  say(which === "undo" ? "Undone" : "Redone");
}

const toggleFocus = (target) => (document.activeElement === target ? text : target).focus();

// These need no open phrase.
const ANY_TIME = {
  pause() {
    const { phrase } = editor;
    if (player.playing) {
      paused = { phrase, time: position() };
      stop();
    } else if (waveform.mark) listen(waveform.mark);
    else if (phrase && paused?.phrase === phrase && paused.time < phrase.end) {
      listen(phrase, Math.max(phrase.start, paused.time - REWIND_SECONDS));
      paused = null;
    } else listen(phrase ?? { start: waveform.cursor ?? 0, end: editor.sheet.duration });
  },
  loop() {
    const isOn = byId("loop").ariaPressed !== "true";
    byId("loop").ariaPressed = isOn;
    say(isOn ? "Loop on" : "Loop off");
    if (isOn && !player.playing) ANY_TIME.pause();
  },
  slower: () => setPace(-1),
  faster: () => setPace(1),
  zoomIn: () => zoom(1 / 1.6),
  zoomOut: () => zoom(1.6),
  waveform: () => toggleFocus(byId("samples")),
  undo: () => revert("undo"),
  redo: () => revert("redo"),
  add() {
    const start = editor.phrase?.end ?? waveform.cursor ?? 0;
    const end = Math.min(start + NEW_SECONDS, (editor.phrase && neighbour(1)?.start) ?? editor.sheet.duration);
    const stretch = waveform.mark ?? { start, end };
    if (stretch.end - stretch.start < SHORTEST) return toast("There is no room after this phrase. Mark a stretch on the waveform first.");
    return restructure("add", () => ({ ...editor.sheet.stretch(stretch), speaker: editor.phrase?.speaker ?? "" }), "New phrase");
  },
  findSound() {
    const stretch = waveform.mark ?? editor.phrase;
    if (stretch) location.hash = `#search?${new URLSearchParams(editor.sheet.stretch(stretch))}`;
  },
};

const COMMANDS = {
  ...ANY_TIME,
  accept() {
    const { phrase } = editor;
    if (text.value.trim() && phrase.state !== "aside" && (isToDo(phrase) || phrase.rivals.length)) {
      change({ text: text.value.trim(), state: "checked", rivals: [] });
    }
    goOn();
  },
  ...Object.fromEntries(Object.entries(MOVES).map(([command, to]) => [command, () => to() && open(to())])),
  unchecked: () => (MOVES.unchecked() ? open(MOVES.unchecked()) : toast("Every phrase of this recording is checked.")),
  replay: () => listen(),
  take: takeOffer,
  translation: () => toggleFocus(fields.translation),
  nextSpeaker() {
    const names = [...byId("speakers").options].map(({ value }) => value);
    if (!names.length) return fields.speaker.focus();
    fields.speaker.value = names[(names.indexOf(fields.speaker.value) + 1) % names.length];
    change({ speaker: fields.speaker.value });
    say(fields.speaker.value);
  },
  reject() {
    const { phrase } = editor;
    const isBack = phrase.state === "aside";
    change({ state: isBack ? "draft" : "aside" });
    say(isBack ? "Taken back" : "Set aside");
    if (isBack) open(phrase);
    else goOn();
  },
  split() {
    const { phrase } = editor;
    const [time, caret] = [splitTime(), text.selectionStart % text.value.length || text.value.length];
    const texts = [text.value.slice(0, caret).trim(), text.value.slice(caret).trim()];
    return restructure("split", () => ({ id: phrase.id, revision: phrase.revision, time, texts }), `Split at ${clock(time)}`);
  },
  merge() {
    const both = [editor.phrase, neighbour(1)];
    if (!both[1]) return toast("This is the last phrase.");
    return restructure("merge", () => ({ ids: both.map(({ id }) => id), revisions: both.map(({ revision }) => revision) }), "Merged");
  },
  startEarlier: () => nudge("start", -1),
  startLater: () => nudge("start", 1),
  endEarlier: () => nudge("end", -1),
  endLater: () => nudge("end", 1),
};

async function run(command) {
  if (!editor.sheet?.duration || !(editor.phrase || command in ANY_TIME)) return;
  try {
    await COMMANDS[command]();
  } catch (error) {
    toast(error.message);
  }
}

// Whether the key has a use of its own where the focus is.
function isTaken(command, { key, target }) {
  const isField = Object.values(fields).includes(target);
  if (command === "take") return target !== text || !hasOffer();
  if (key === "Enter" && command === "accept") return !isField;
  if (!key.startsWith("Arrow") || command === "slower" || command === "faster") return false;
  if (target !== text) return target !== fields.translation;
  // In a text of several lines the arrows first move the caret.
  const hasLines = text.clientHeight > 1.8 * parseFloat(getComputedStyle(text).lineHeight);
  return hasLines && text.selectionStart !== (command === "next" ? text.value.length : 0);
}

addEventListener("keydown", (event) => {
  const command = commandOf(event);
  if (byId("transcribe").hidden || document.querySelector("dialog[open]") || !(command in COMMANDS) || isTaken(command, event)) return;
  event.preventDefault();
  // A key that is held down must not accept or reject what nobody has heard.
  if (!event.repeat || !["accept", "reject", "merge", "split", "add"].includes(command)) run(command);
});

for (const control of byId("transcribe").querySelectorAll("[data-command]")) {
  control.onclick = () => run(control.dataset.command);
  control.onmousedown = (event) => event.preventDefault(); // The caret stays in the text.
}

waveform.addEventListener("edge", ({ detail: edge }) => {
  const { start, end } = editor.phrase;
  change({ [edge]: editor.phrase[edge] }, true);
  listen(edge === "start" ? { start, end: Math.min(end, start + EDGE_HEARD_SECONDS) } : { start: Math.max(start, end - EDGE_HEARD_SECONDS), end });
});
waveform.addEventListener("mark", () => waveform.mark && listen(waveform.mark));
waveform.addEventListener("jump", ({ detail: time }) => editor.sheet.phrases.length && open(phraseAt(time)));
waveform.addEventListener("point", ({ detail: time }) => {
  const holds = (phrase) => phrase && phrase.start <= time && time < phrase.end;
  const phrase = [editor.phrase, ...editor.sheet.phrases].find(holds);
  if (phrase && phrase !== editor.phrase) return open(phrase, { focuses: document.activeElement !== byId("samples") });
  Object.assign(waveform, { cursor: time, mark: null });
  draw();
  listen(phrase ?? { start: time, end: editor.sheet.duration }, time);
});

player.addEventListener("change", () => {
  byId("play").replaceChildren(icon(player.playing ? "pause" : "play"), player.playing ? "Pause" : "Play");
});

byId("speed").value = recall("speed") ?? "1";
byId("speed").onchange = () => {
  setSpeed(Number(byId("speed").value));
  remember("speed", byId("speed").value);
};
byId("autoplay").checked = recall("autoplay") ?? true;
byId("autoplay").onchange = ({ target }) => remember("autoplay", target.checked);
