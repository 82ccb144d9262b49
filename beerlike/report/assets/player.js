// A button with data-start and data-end plays those seconds of the nearest data-sound. Web Audio
// stops on the very sample, which an <audio> element cannot do for sounds as short as these.

const FADE = 0.003;
const PAUSE = 0.35;
const TICK_MS = 25;
let audio;
let sources = [];
let ticker;
let latestClick = 0;

function notify(text) {
  Object.assign(byId("notice"), { textContent: text, hidden: !text });
}

function decode(button) {
  const encoded = button.closest("[data-sound]").dataset.sound.split(",")[1];
  return audio.decodeAudioData(Uint8Array.from(atob(encoded), (c) => c.charCodeAt(0)).buffer);
}

// Returns the time at which the next sound may start.
function schedule(buffer, start, end, when) {
  const source = new AudioBufferSourceNode(audio, { buffer });
  const volume = new GainNode(audio, { gain: 0 });
  const length = Math.max(Math.min(end, buffer.duration) - start, 2 * FADE);
  volume.gain.setValueAtTime(0, when).linearRampToValueAtTime(1, when + FADE);
  volume.gain.setValueAtTime(1, when + length - FADE).linearRampToValueAtTime(0, when + length);
  source.connect(volume).connect(audio.destination);
  source.start(when, start, length);
  sources.push(source);
  return when + length + PAUSE;
}

// Praat counts seconds and ELAN minutes, so the line gives both.
function describe({ button, start, end }) {
  const { kind, what, voice } = button.dataset;
  const { recording, offset } = button.closest("[data-sound]").dataset;
  const [from, to] = [start, end].map((time) => Number(offset) + time);
  const subject = kind === "voice" ? "voice" : `${kind} ${kind === "unit" ? withName(what) : what}`.trim();
  const minutes = from < 60 ? "" : ` (${clock(from)})`;
  return [subject, recording, withName(voice), `${from.toFixed(2)} to ${to.toFixed(2)} s${minutes}`].join(" · ");
}

function mark(step) {
  for (const button of all(".playing, .played")) button.classList.remove("playing", "played");
  for (const button of [step.button, step.trigger]) button?.classList.add("playing");
  byId("state").textContent = "Playing";
  byId("now").textContent = describe(step);
  byId("stop").disabled = byId("copy").disabled = false;
  byId("copy").textContent = "Copy";
}

// The cursor stays where the sound stopped. time: in seconds of the figure's sound.
function moveCursor(figure, time) {
  for (const line of all("figure .line")) {
    const along = (time - line.dataset.first) / line.dataset.width;
    const cursor = line.querySelector(".cursor");
    cursor.hidden = !figure?.contains(line) || time < Number(line.dataset.first) || time > Number(line.dataset.last);
    cursor.style.left = `${100 * along}%`;
  }
}

function stop() {
  latestClick++;
  clearInterval(ticker);
  for (const source of sources.splice(0)) source.stop();
  for (const button of all(".playing")) button.classList.replace("playing", "played");
  if (byId("now").textContent) byId("state").textContent = "Played";
  byId("stop").disabled = true;
}

// steps: {button, start, end}, played in turn. A step is marked until the next one starts.
async function play(steps, withContext) {
  stop();
  const click = latestClick;
  audio ??= new AudioContext();
  audio.resume();
  const buffers = await Promise.all(steps.map((step) => decode(step.button)));
  if (click !== latestClick) return;
  let when = audio.currentTime + 0.05;
  steps.forEach((step, index) => {
    step.when = when;
    when = schedule(buffers[index], step.start, step.end, when);
    if (withContext) when = schedule(buffers[index], 0, Infinity, when);
  });
  let marked;
  const follow = () => {
    const now = audio.currentTime;
    const step = steps.findLast((step) => step.when <= now) ?? steps[0];
    if (step !== marked) mark((marked = step));
    moveCursor(step.button.closest("figure"), Math.min(step.start + Math.max(now - step.when, 0), step.end));
    if (now >= when) stop();
  };
  ticker = setInterval(follow, TICK_MS);
  follow();
}

function buttonsFor(target) {
  if (target.matches("[data-start]")) return [target];
  if (target.matches(".all")) return all(".example", target.parentElement);
  if (target.matches(".compare")) return all("article:not([hidden]) .example:nth-child(-n + 2)", target.closest(".group"));
  return all(".example", unitRows.get(target.dataset.unit));
}

document.addEventListener("click", (event) => {
  const target = event.target.closest("[data-start], [data-unit], .all, .compare");
  const steps = (target ? buttonsFor(target) : []).map((button) => ({
    button,
    trigger: target.matches("[data-unit]") ? target : null,
    start: Number(button.dataset.start),
    end: Number(button.dataset.end),
  }));
  if (!steps.length) return;
  // A click on a spectrogram starts at the pointer. One made by a key has no `detail`.
  if (target.matches(".picture") && event.detail) {
    const line = target.closest(".line");
    const { left, width } = line.getBoundingClientRect();
    steps[0].start += Math.max(0, (line.dataset.width * (event.clientX - left)) / width);
  }
  play(steps, target.matches('.example:not([data-kind="voice"])')).catch(() => {
    notify("This browser could not play the sound. Try Firefox or Chrome.");
  });
});

byId("copy").addEventListener("click", async () => {
  try {
    await navigator.clipboard.writeText(byId("now").textContent);
    byId("copy").textContent = "Copied";
  } catch {
    getSelection().selectAllChildren(byId("now"));
    if (document.execCommand("copy")) byId("copy").textContent = "Copied";
  }
});
byId("stop").addEventListener("click", stop);
document.addEventListener("keydown", (event) => {
  if (event.key !== "Escape") return;
  if (event.target.type === "search") event.preventDefault(); // The browser would empty it.
  stop();
});
