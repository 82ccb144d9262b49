// The list of phrases. Each row is plain text, and the one set of fields moves to the open row.

import { isUntouched } from "./sheet.js";
import { byId, element, icon, roughClock } from "./ui.js";

// The browser lays out only the blocks that are in view, so thousands of phrases cost little.
const BLOCK_SECONDS = 120;

const list = byId("phrases");
const rows = new Map();
const LABELS = { checked: "checked", aside: "set aside", disputed: "two texts", draft: "draft", edited: "not accepted", blank: "" };

function stateOf(phrase) {
  if (phrase.rivals.length) return "disputed";
  if (phrase.state !== "draft") return phrase.state;
  return !phrase.text ? "blank" : isUntouched(phrase) ? "draft" : "edited";
}

export const labelOf = (phrase) => LABELS[stateOf(phrase)] || "not transcribed";
export const rowOf = (phrase) => rows.get(phrase.id);

export function drawRow(phrase) {
  if (!rows.has(phrase.id)) {
    const parts = [["time", ""], ["bdi", "who"], ["p", "said"], ["p", "meaning"], ["span", "state"]];
    rows.set(phrase.id, element("li", {}, ...parts.map(([tag, className]) => element(tag, { className }))));
  }
  const row = Object.assign(rowOf(phrase), { phrase });
  const [time, who, said, meaning, label] = row.children;
  const state = (row.dataset.state = stateOf(phrase));
  time.textContent = roughClock(phrase.start);
  who.textContent = phrase.speaker;
  Object.assign(said, { textContent: phrase.text, dir: "auto", lang: "" });
  Object.assign(meaning, { textContent: phrase.translation, dir: "auto", hidden: !phrase.translation });
  label.replaceChildren(state === "checked" ? icon("check") : "", LABELS[state]);
}

// The other rows are put in order around the open one, which would lose the focus if it moved.
function arrange(block, wanted) {
  const open = wanted.findIndex((row) => row.ariaCurrent);
  for (let at = open - 1; at >= 0; at--) {
    if (wanted[at].nextSibling !== wanted[at + 1]) wanted[at + 1].before(wanted[at]);
  }
  if (open < 0 && block.firstChild !== wanted[0]) block.prepend(wanted[0]);
  for (let at = Math.max(open, 0) + 1; at < wanted.length; at++) {
    if (wanted[at].previousSibling !== wanted[at - 1]) wanted[at - 1].after(wanted[at]);
  }
  block.style.setProperty("--rows", wanted.length);
}

export function drawRows(phrases, changed) {
  for (const phrase of changed) {
    if (phrase.gone) rowOf(phrase)?.remove();
    else drawRow(phrase);
  }
  const members = new Map();
  for (const row of phrases.map(rowOf)) {
    const number = Math.floor(row.phrase.start / BLOCK_SECONDS);
    while (list.children.length <= number) list.append(element("ol"));
    const block = row.ariaCurrent ? row.parentElement : list.children[number];
    members.set(block, members.get(block) ?? []).get(block).push(row);
  }
  for (const [block, wanted] of members) arrange(block, wanted);
}

export function clearRows() {
  rows.clear();
  list.replaceChildren();
}
