// The waveform of a few seconds around the open phrase, with that phrase's edges, and under it a
// strip of the whole recording.

import { player, position } from "./player.js";
import { address, request } from "./server.js";
import { all, byId, clock, roughClock } from "./ui.js";

const TILE_SECONDS = 10;
const TILES_KEPT = 60;
const PEAKS_A_SECOND = 400;
const [NARROWEST, USUAL, WIDEST] = [2, 16, 120];
const SHORTEST = 0.1;
const RULER = 16;
const DRAG_PIXELS = 4;
const TICK_SECONDS = [0.5, 1, 2, 5, 10, 20, 30];

const canvas = byId("samples");
const edges = all(".edge");
const tiles = new Map();
let sheet = null;
let frame = null;
let wanted = USUAL;
const view = { start: 0, seconds: USUAL };

// It tells of a "point" at a time, an "edge" that was moved, and a "mark" on a stretch.
// cursor: the time that was last pointed at. mark: {start, end}. phrase: the open one.
export const waveform = Object.assign(new EventTarget(), { cursor: null, mark: null, phrase: null });

const tell = (name, detail) => waveform.dispatchEvent(new CustomEvent(name, { detail }));
const clamp = (value, low, high) => Math.max(low, Math.min(value, high));
const across = (time) => ((time - view.start) / view.seconds) * canvas.clientWidth;
const timeAt = (event) => clamp(view.start + ((event.clientX - canvas.getBoundingClientRect().left) / canvas.clientWidth) * view.seconds, 0, sheet.duration);
const colourOf = (phrase) => (phrase.state === "checked" ? "--done" : phrase.state === "draft" && phrase.text ? "--draft" : "--wave");

// Each tile holds the lowest and highest samples of its stretches, in turn.
function tile(number) {
  const url = address("peaks", { recording: sheet.recording, start: number * TILE_SECONDS, end: (number + 1) * TILE_SECONDS });
  if (!tiles.has(url)) {
    tiles.set(url, null);
    if (tiles.size > TILES_KEPT) tiles.delete(tiles.keys().next().value);
    request(url).then(async (response) => {
      tiles.set(url, new Int16Array(await response.arrayBuffer()));
      draw();
    }, (error) => {
      if (error.lasting) Object.assign(byId("silent"), { hidden: false, textContent: error.message });
      else setTimeout(() => tiles.delete(url), 1000);
    });
  }
  return tiles.get(url);
}

// The lowest and the highest sample in each of `count` equal parts of a stretch.
function peaks(start, end, count) {
  const found = new Int16Array(2 * count);
  const [size, step] = [TILE_SECONDS * PEAKS_A_SECOND, ((end - start) * PEAKS_A_SECOND) / count];
  let [number, values] = [null, null];
  for (let part = 0; part < count; part++) {
    const first = Math.floor(start * PEAKS_A_SECOND + part * step);
    for (let at = first; at < Math.min(first + step, sheet.duration * PEAKS_A_SECOND); at++) {
      if (number !== Math.floor(at / size)) values = tile((number = Math.floor(at / size)));
      found[2 * part] = Math.min(found[2 * part], values?.[2 * (at % size)] ?? 0);
      found[2 * part + 1] = Math.max(found[2 * part + 1], values?.[2 * (at % size) + 1] ?? 0);
    }
  }
  return found;
}

// The quietest moment within `reach` seconds of `time`, and the nearest of those that are alike.
export function quietestNear(time, reach) {
  const count = 2 * Math.ceil(reach / 0.06) + 1;
  const found = peaks(time - reach, time + reach, count);
  const offsets = Array.from({ length: count }, (_, at) => (2 * at + 1) / count - 1);
  const costs = offsets.map((offset, at) => (found[2 * at + 1] - found[2 * at] + 1) * (1 + 2 * Math.abs(offset)));
  return time + reach * offsets[costs.indexOf(Math.min(...costs))];
}

function brush(surface) {
  const [width, height, style] = [surface.clientWidth, surface.clientHeight, getComputedStyle(surface)];
  Object.assign(surface, { width: Math.round(width * devicePixelRatio), height: Math.round(height * devicePixelRatio) });
  const pen = surface.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  const use = (colour, globalAlpha = 1) => Object.assign(pen, { fillStyle: style.getPropertyValue(colour), globalAlpha });
  return { use, width, height };
}

function drawSamples() {
  const { use, width, height } = brush(canvas);
  const { phrase, mark, cursor } = waveform;
  const band = (pen, { start, end }, top, depth) => pen.fillRect(across(start), top, Math.max(1, across(end) - across(start) - 1), depth);
  if (phrase) band(use("--tint"), phrase, 0, height);
  if (mark) band(use("--draft", 0.3), mark, 0, height);
  for (const each of sheet.phrases.filter(({ start, end }) => end > view.start && start < view.start + view.seconds)) {
    band(use(colourOf(each)), each, height - 4, 4);
  }
  const tick = TICK_SECONDS.find((each) => (each / view.seconds) * width > 70) ?? 60;
  const label = Object.assign(use("--faint"), { font: "11px system-ui, sans-serif" });
  for (let time = Math.ceil(view.start / tick) * tick; time < view.start + view.seconds; time += tick) {
    label.fillRect(Math.round(across(time)), 0, 1, 5);
    label.fillText(tick < 1 ? clock(time).slice(0, -1) : roughClock(time), across(time) + 4, 12);
  }
  const found = peaks(view.start, view.start + view.seconds, width);
  const reach = (height - RULER - 8) / 2;
  const scale = reach / found.reduce((most, value) => Math.max(most, Math.abs(value)), 300);
  const [first, last] = phrase ? [across(phrase.start), across(phrase.end)] : [0, 0];
  for (const [colour, isInside] of [["--wave", false], ["--accent", true]]) {
    const pen = use(colour);
    for (let x = 0; x < width; x++) {
      if (isInside === (x >= first && x < last)) pen.fillRect(x, RULER + reach - scale * found[2 * x + 1], 1, Math.max(1, scale * (found[2 * x + 1] - found[2 * x])));
    }
  }
  if (cursor !== null) use("--ink").fillRect(Math.round(across(cursor)), 0, 1, height);
}

function drawOverview() {
  const { use, width, height } = brush(byId("overview"));
  const scale = width / sheet.duration;
  use("--line").fillRect(0, 4, width, height - 8);
  for (const colour of ["--wave", "--draft", "--done"]) {
    // Phrases that are less than a pixel apart are drawn as one.
    const runs = [];
    for (const { start, end } of sheet.phrases.filter((each) => colourOf(each) === colour)) {
      if (runs.length && scale * (start - runs.at(-1).end) < 1) runs.at(-1).end = end;
      else runs.push({ start, end });
    }
    const pen = use(colour);
    for (const { start, end } of runs) pen.fillRect(scale * start, 4, scale * (end - start), height - 8);
  }
  use("--accent", 0.35).fillRect(scale * view.start, 0, Math.max(4, scale * view.seconds), height);
}

function describe(slider, time) {
  Object.assign(slider, { ariaValueMax: sheet.duration, ariaValueNow: time.toFixed(2), ariaValueText: clock(time) });
}

export function draw() {
  frame ??= requestAnimationFrame(() => {
    frame = null;
    if (!sheet?.duration || !canvas.clientWidth) return;
    drawSamples();
    drawOverview();
    describe(canvas, waveform.cursor ?? waveform.phrase?.start ?? 0);
    for (const edge of edges) {
      edge.hidden = !waveform.phrase;
      if (edge.hidden) continue;
      edge.style.left = `${clamp(across(waveform.phrase[edge.dataset.edge]), -20, canvas.clientWidth + 20)}px`;
      describe(edge, waveform.phrase[edge.dataset.edge]);
    }
  });
}

function look(start, seconds = view.seconds) {
  view.seconds = Math.min(clamp(seconds, NARROWEST, WIDEST), sheet.duration);
  view.start = clamp(start, 0, sheet.duration - view.seconds);
  draw();
}

export function zoom(factor, around = waveform.cursor ?? view.start + view.seconds / 2) {
  wanted = clamp(view.seconds * factor, NARROWEST, WIDEST);
  look(around - ((around - view.start) * wanted) / view.seconds, wanted);
}

export function showSheet(shown) {
  sheet = shown;
  byId("silent").hidden = true;
  tiles.clear();
  showPhrase(null);
  look(0, wanted);
}

// The view moves only if the phrase would not be seen whole, with a little on each side.
export function showPhrase(phrase) {
  Object.assign(waveform, { phrase, cursor: null, mark: null });
  if (phrase) {
    const seconds = Math.max(wanted, 1.3 * (phrase.end - phrase.start));
    const margin = 0.04 * seconds;
    const isSeen = phrase.start - margin >= view.start && phrase.end + margin <= view.start + seconds;
    look(isSeen ? view.start : phrase.start - 0.12 * seconds, seconds);
    if (view.start + view.seconds + TILE_SECONDS < sheet.duration) tile(Math.floor((view.start + view.seconds) / TILE_SECONDS) + 1);
  }
  draw();
}

function followSound() {
  const time = player.playing?.stretch.recording === sheet?.recording ? position() : null;
  byId("playhead").hidden = time === null;
  if (time === null) return;
  if (time > view.start + view.seconds) look(time);
  byId("playhead").style.transform = `translateX(${across(time)}px)`;
  cancelAnimationFrame(followSound.frame);
  followSound.frame = requestAnimationFrame(followSound);
}

// An edge stops short of the other edge, and at the next phrase of the same speaker.
export function moveEdge(edge, time, isFinal = true) {
  const { phrase } = waveform;
  const own = sheet.phrases.filter((each) => each !== phrase && each.speaker === phrase.speaker && each.state !== "aside");
  const before = own.reduce((last, { end }) => (end <= phrase.start ? Math.max(last, end) : last), 0);
  const after = own.reduce((first, { start }) => (start >= phrase.end ? Math.min(first, start) : first), sheet.duration);
  const rounded = Math.round(100 * time) / 100;
  phrase[edge] = edge === "start" ? clamp(rounded, before, phrase.end - SHORTEST) : clamp(rounded, phrase.start + SHORTEST, after);
  draw();
  if (isFinal) tell("edge", edge);
}

// moved(event, hasMoved) is called as the pointer goes, and released(event, hasMoved) at the end.
function onDrag(target, begin) {
  target.onpointerdown = (down) => {
    if (down.button || !sheet?.duration) return;
    target.setPointerCapture(down.pointerId);
    const { moved, released } = begin(down);
    let hasMoved = false;
    target.onpointermove = (event) => (hasMoved ||= Math.abs(event.clientX - down.clientX) > DRAG_PIXELS) && moved(event);
    target.onlostpointercapture = () => {
      target.onpointermove = null;
      released?.(hasMoved);
    };
  };
  target.onmousedown = (event) => event.preventDefault(); // The caret stays in the text.
}

function markFrom(anchor, time) {
  waveform.mark = Math.abs(time - anchor) < SHORTEST / 2 ? null : { start: Math.min(anchor, time), end: Math.max(anchor, time) };
  draw();
}

onDrag(canvas, (down) => ({
  moved: (event) => markFrom(timeAt(down), timeAt(event)),
  released: (hasMoved) => (hasMoved ? tell("mark") : tell("point", timeAt(down))),
}));

onDrag(byId("overview"), (down) => {
  const moved = ({ offsetX }) => look((offsetX / canvas.clientWidth) * sheet.duration - view.seconds / 2);
  moved(down);
  return { moved, released: () => tell("jump", view.start + view.seconds / 2) };
});

const ARROWS = { ArrowLeft: -1, ArrowRight: 1 };
const isPlainArrow = (event) => event.key in ARROWS && !event.altKey && !event.ctrlKey && !event.metaKey;

for (const handle of edges) {
  const { edge } = handle.dataset;
  onDrag(handle, () => ({
    moved: (event) => moveEdge(edge, timeAt(event), false),
    released: (hasMoved) => hasMoved && tell("edge", edge),
  }));
  handle.onkeydown = (event) => isPlainArrow(event) && moveEdge(edge, waveform.phrase[edge] + ARROWS[event.key] * (event.shiftKey ? 0.2 : 0.02));
}

canvas.onkeydown = (event) => {
  if (event.key === " ") return tell(waveform.mark ? "mark" : "point", waveform.cursor ?? waveform.phrase?.start ?? view.start), false;
  if (!isPlainArrow(event)) return;
  const { mark } = waveform;
  const from = waveform.cursor ?? waveform.phrase?.start ?? view.start;
  const time = (waveform.cursor = clamp(from + (ARROWS[event.key] * view.seconds) / 200, 0, sheet.duration));
  markFrom(!event.shiftKey ? time : !mark ? from : mark.start === from ? mark.end : mark.start, time);
  if (time < view.start || time > view.start + view.seconds) look(time - view.seconds / 2);
};

byId("wave").addEventListener("wheel", (event) => {
  if (!sheet?.duration) return;
  event.preventDefault();
  if (event.ctrlKey) zoom(Math.exp(event.deltaY / 300), timeAt(event));
  else look(view.start + ((event.deltaX || event.deltaY) / canvas.clientWidth) * view.seconds);
}, { passive: false });

player.addEventListener("change", followSound);
new ResizeObserver(draw).observe(canvas);
matchMedia("(prefers-color-scheme: dark)").onchange = draw;
