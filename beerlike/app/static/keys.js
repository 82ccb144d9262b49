// The editor's keys: one table, from which come the handler, the buttons' hints and the help.

import { all, byId, element } from "./ui.js";

// By section and command: its keys, and what it does. Ctrl is also ⌘.
const KEYS = {
  "Moving on": {
    accept: ["Enter", "Accept the phrase, and go on"],
    next: ["↓ PageDown", "Next phrase"],
    previous: ["↑ PageUp", "Previous phrase"],
    onward: ["Shift+PageDown", "Twenty phrases on"],
    back: ["Shift+PageUp", "Twenty phrases back"],
    unchecked: ["Ctrl+G", "Next phrase that is not checked"],
  },
  Listening: {
    pause: ["Esc", "Pause, or go on from a second earlier"],
    replay: ["Shift+Enter", "Play the phrase again"],
    loop: ["Ctrl+L", "Loop"],
    slower: ["Alt+↓", "Slower, at the same pitch"],
    faster: ["Alt+↑", "Faster"],
    zoomIn: ["Alt+PageUp", "Zoom in"],
    zoomOut: ["Alt+PageDown", "Zoom out"],
    waveform: ["Ctrl+U", "Go to the waveform, or back. Shift and the arrows mark a stretch there"],
    findSound: ["Ctrl+E", "Find where else the marked stretch is said"],
  },
  Typing: {
    take: ["Tab", "Take the offer, or go to the translation"],
    speaker: ["Shift+Tab", "Go to the speaker"],
    nextSpeaker: ["Ctrl+K", "Give it to the next speaker"],
    translation: ["Ctrl+I", "Go to the translation, or back"],
    letter: ["Ctrl+1…9", "A special letter; more with Shift"],
    undo: ["Ctrl+Z", "Undo"],
    redo: ["Ctrl+Shift+Z Ctrl+Y", "Redo"],
  },
  "Changing a phrase": {
    split: ["Ctrl+Enter", "Split it at the caret"],
    merge: ["Ctrl+J", "Merge it with the next"],
    reject: ["Ctrl+D", "Set it aside, or take it back"],
    add: ["Ctrl+B", "New phrase, at the mark or after this one"],
    startEarlier: ["Ctrl+,", "Start it earlier"],
    startLater: ["Ctrl+.", "Start it later"],
    endEarlier: ["Ctrl+Shift+,", "End it earlier"],
    endLater: ["Ctrl+Shift+.", "End it later"],
  },
};
const NAMES = { ArrowDown: "↓", ArrowUp: "↑", Escape: "Esc", Comma: ",", Period: "." };

const entries = Object.values(KEYS).flatMap(Object.entries);
const commandsByKey = new Map(entries.flatMap(([command, [keys]]) => keys.split(" ").map((key) => [key, command])));

// On a keyboard of another script, a letter goes by its place.
export function commandOf(event) {
  const isLatin = /^[a-z]$/i.test(event.key);
  const name = isLatin ? event.key.toUpperCase() : (NAMES[event.code] ?? /^Key(.)$/.exec(event.code)?.[1] ?? event.key);
  const held = [(event.ctrlKey || event.metaKey) && "Ctrl", event.altKey && "Alt", event.shiftKey && "Shift"];
  return event.isComposing ? undefined : commandsByKey.get([...held.filter(Boolean), name].join("+"));
}

for (const control of all("[data-command]")) {
  const [, [keys, meaning]] = entries.find(([command]) => command === control.dataset.command);
  const [key] = keys.split(" ");
  control.title = `${meaning} (${key})`;
  control.ariaKeyShortcuts = key.replace("Ctrl", "Control").replace("Esc", "Escape");
  if (!control.textContent.trim()) control.ariaLabel = meaning;
}

const rowOf = ([keys, meaning]) =>
  element("tr", {}, element("th", { scope: "row" }, meaning), element("td", {}, ...keys.split(" ").flatMap((key) => [" ", element("kbd", {}, key)])));
byId("key-list").append(
  ...Object.entries(KEYS).map(([title, own]) => element("table", {}, element("caption", {}, title), ...Object.values(own).map(rowOf))),
);

byId("show-keys").onclick = () => byId("keys").showModal();
addEventListener("keydown", (event) => {
  if (event.key !== "F1") return;
  event.preventDefault();
  byId("keys").showModal();
});
