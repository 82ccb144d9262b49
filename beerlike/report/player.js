"use strict";
// A button with data-start and data-end plays those seconds of the nearest data-sound. Web Audio
// stops on the very sample, which an <audio> element cannot do for sounds as short as these.

const FADE = 0.003;
const PAUSE = 0.35;
let context;
let sources = [];
let latestClick = 0;

function decode(button) {
  const encoded = button.closest("[data-sound]").dataset.sound.split(",")[1];
  return context.decodeAudioData(Uint8Array.from(atob(encoded), (c) => c.charCodeAt(0)).buffer);
}

function schedule(button, buffer, start, end, when) {
  const source = new AudioBufferSourceNode(context, { buffer });
  const volume = new GainNode(context, { gain: 0 });
  const length = Math.max(end - start, 2 * FADE);
  volume.gain.setValueAtTime(0, when).linearRampToValueAtTime(1, when + FADE);
  volume.gain.setValueAtTime(1, when + length - FADE).linearRampToValueAtTime(0, when + length);
  source.connect(volume).connect(context.destination);
  source.start(when, start, length);
  source.onended = () => button.classList.remove("playing");
  button.classList.add("playing");
  sources.push(source);
  return when + length + PAUSE;
}

function stop() {
  for (const source of sources) {
    source.onended = null;
    source.stop();
  }
  sources = [];
  document.querySelectorAll(".playing").forEach((button) => button.classList.remove("playing"));
}

async function play(buttons, withContext) {
  const click = ++latestClick;
  context ??= new AudioContext();
  context.resume();
  const buffers = await Promise.all(buttons.map(decode));
  if (click !== latestClick) return;
  stop();
  let when = context.currentTime + 0.05;
  buttons.forEach((button, index) => {
    const buffer = buffers[index];
    when = schedule(button, buffer, Number(button.dataset.start), Number(button.dataset.end), when);
    if (withContext) when = schedule(button, buffer, 0, buffer.duration, when);
  });
}

function buttonsFor(target) {
  if (target.matches("[data-start]")) return [target];
  const owner = target.matches(".all")
    ? target.parentElement
    : [...document.querySelectorAll("article")].find((card) => card.dataset.name === target.dataset.unit);
  return [...(owner?.querySelectorAll(".example") ?? [])];
}

document.addEventListener("click", (event) => {
  const target = event.target.closest("[data-start], [data-unit], .all");
  if (!target) return;
  play(buttonsFor(target), target.matches(".example")).catch(() => {
    document.getElementById("failure").hidden = false;
  });
});

document.addEventListener("keydown", (event) => event.key === "Escape" && stop());
