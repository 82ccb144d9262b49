// The project's special letters, which a key or a click types into the field that has the caret.

import { poll, post, project, watch } from "./server.js";
import { button, byId, element, onSubmit, redraw } from "./ui.js";

const KEYS_IN_A_ROW = 9;
const PALETTE = [..."ŋɲɛɔəɨʉɪʊɑʔʼʃʒɣɓɗɬθðʕħʰʷʲː", ..."\u0301\u0300\u0302\u030c\u0304\u0303\u0308\u0323\u0330\u0331"];

let field = null;

const shownAs = (letter) => letter.replace(/^\p{M}/u, "◌$&");

// As if it had been typed, so that every listener hears of it.
function type(letter) {
  if (!field?.offsetParent) return;
  field.focus();
  field.setRangeText(letter, field.selectionStart, field.selectionEnd, "end");
  field.dispatchEvent(new InputEvent("input", { bubbles: true }));
}

function key(letter, place) {
  const made = button(shownAs(letter), () => type(letter));
  const [row, digit] = [Math.floor(place / KEYS_IN_A_ROW), 1 + (place % KEYS_IN_A_ROW)];
  if (row < 2) {
    made.title = `Ctrl+${row ? "Shift+" : ""}${digit}`;
    made.ariaKeyShortcuts = made.title.replace("Ctrl", "Control");
    made.append(element("small", { ariaHidden: true }, `${row ? "⇧" : ""}${digit}`));
  }
  made.onpointerdown = (event) => event.preventDefault(); // The caret stays where it is.
  return made;
}

watch(() => redraw(byId("letters"), project.letters, () => project.letters?.map(key)));

document.addEventListener("focusin", ({ target }) => {
  if (target.matches('main :is(textarea, input[type="text"])')) field = target;
});

document.addEventListener("keydown", (event) => {
  const digit = /^Digit([1-9])$/.exec(event.code)?.[1];
  // With Alt it is AltGr, which types letters of the keyboard's own.
  if (!digit || !(event.ctrlKey || event.metaKey) || event.altKey || event.target !== field) return;
  const letter = project.letters[digit - 1 + KEYS_IN_A_ROW * event.shiftKey];
  if (!letter) return;
  event.preventDefault();
  type(letter);
});

const list = byId("letter-list");
const add = (letter) => (list.value = `${list.value} ${shownAs(letter)}`.trim());
byId("palette").append(...PALETTE.map((letter) => button(shownAs(letter), () => add(letter))));

byId("edit-letters").onclick = () => {
  list.value = project.letters.map(shownAs).join(" ");
  byId("letter-choice").showModal();
};

onSubmit(list.form, async () => {
  await post("letters", { letters: list.value.replaceAll("◌", "").match(/\S+/g) ?? [] });
  byId("letter-choice").close();
  poll();
});
