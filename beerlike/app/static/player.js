// Playing stretches of recordings, each {recording, start, end}. The server cuts them to the sample,
// and an <audio> element slows them at the same pitch.

import { address, request } from "./server.js";
import { element, icon, toast } from "./ui.js";

const PIECE_SECONDS = 30;
const PIECES_KEPT = 24;
const BETWEEN_MS = 350;

const audio = new Audio();
const pieces = new Map();
let turn = 0;

// It tells of a "change" whenever `playing` does. That is {stretch, piece, trigger}, or null.
export const player = Object.assign(new EventTarget(), { playing: null });

export const position = () => player.playing && player.playing.piece.start + (audio.dataset.turn == turn ? audio.currentTime : 0);

export function setSpeed(speed) {
  audio.defaultPlaybackRate = audio.playbackRate = speed;
}

const pieceOf = (stretch, start) => ({ recording: stretch.recording, start, end: Math.min(stretch.end, start + PIECE_SECONDS) });

function fetchPiece(piece) {
  const url = address("sound", piece);
  const found = pieces.get(url) ?? request(url).then((response) => response.blob()).then(URL.createObjectURL);
  found.then((source) => (found.source = source), () => pieces.delete(url));
  pieces.delete(url);
  pieces.set(url, found);
  for (const [old, made] of [...pieces].slice(0, -PIECES_KEPT)) {
    pieces.delete(old);
    made.then(URL.revokeObjectURL, () => {});
  }
  return found;
}

// Fetches what may be played next, so that it starts at once.
export function prepare(stretch, from = stretch.start) {
  fetchPiece(pieceOf(stretch, from));
}

function announce(playing) {
  player.playing?.trigger?.classList.remove("playing");
  playing?.trigger?.classList.add("playing");
  player.playing = playing;
  player.dispatchEvent(new Event("change"));
}

export function stop() {
  turn++;
  audio.pause();
  announce(null);
}

// Plays them in turn. from: where to begin the first. repeats(): whether to begin again at the end.
export async function play(stretches, { from, repeats = () => false, trigger, speed = 1 } = {}) {
  stop();
  const own = turn;
  setSpeed(speed);
  try {
    do {
      for (const stretch of stretches) {
        for (let start = from ?? stretch.start; start < stretch.end; start += PIECE_SECONDS) {
          const piece = pieceOf(stretch, start);
          delete audio.dataset.turn;
          announce({ stretch, piece, trigger });
          // What is at hand starts before the caller goes on to redraw the page.
          const fetched = fetchPiece(piece);
          const source = fetched.source ?? (await fetched);
          if (own !== turn) return;
          audio.src = source;
          audio.dataset.turn = own;
          await audio.play();
          if (piece.end < stretch.end) prepare(stretch, piece.end);
          await new Promise((resolve) => (audio.onended = resolve));
        }
        from = undefined;
        if (stretch !== stretches.at(-1) || repeats()) await new Promise((resolve) => setTimeout(resolve, BETWEEN_MS));
        if (own !== turn) return;
      }
    } while (repeats());
  } catch (error) {
    // A browser plays nothing until the person has pressed something on the page.
    if (own === turn && error.name !== "NotAllowedError") toast(`This cannot be played. ${error.message}`);
  }
  if (own === turn) stop();
}

export const widened = (stretch, seconds) => ({ ...stretch, start: Math.max(0, stretch.start - seconds), end: stretch.end + seconds });

export function listenButton(label, stretches, content = icon("play")) {
  const trigger = element("button", { className: "listen", type: "button", ariaLabel: label, title: label }, content);
  trigger.onclick = () => (player.playing?.trigger === trigger ? stop() : play(stretches, { trigger }));
  trigger.onfocus = trigger.onpointerenter = () => prepare(stretches[0]);
  return trigger;
}
