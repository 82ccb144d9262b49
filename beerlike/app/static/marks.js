// The stretches of a recording that the model took for music or for another language.

import { listenButton } from "./player.js";
import { get, onceFor, project } from "./server.js";
import { byId, counted, element, note, roughClock } from "./ui.js";

const MOST_SHOWN = 12;
// By label: what it was taken for, and what follows from that.
const LABELS = {
  nonspeech: ["music or noise", "That gets no drafts. If someone speaks there, drag across it on the waveform, and choose “New phrase”."],
  foreign: ["another language", "The drafts there are not learnt from, unless you check them."],
};

let shownFor = null;

function marksNote(recording, label, marks) {
  const [kind, advice] = LABELS[label];
  const listen = ({ start, end }) => {
    const times = `${roughClock(start)} to ${roughClock(end)}`;
    return listenButton(`Play ${times}`, [{ recording, start, end }], times);
  };
  const shown = note("", `${counted(marks.length, "passage")} taken for ${kind}`, advice);
  shown.firstChild.append(element("div", { className: "bar" }, ...marks.slice(0, MOST_SHOWN).map(listen)));
  return shown;
}

const load = onceFor(async () => {
  const recording = shownFor;
  const { marks } = recording ? await get("marks", { recording }) : { marks: [] };
  const kinds = Object.keys(LABELS).map((label) => [label, marks.filter((each) => each.label === label)]);
  const notes = kinds.filter(([, own]) => own.length).map((kind) => marksNote(recording, ...kind));
  if (recording === shownFor) byId("marks").replaceChildren(...notes);
});

export function showMarks(recording) {
  shownFor = recording;
  load(JSON.stringify([recording, project.results.drafts]));
}
