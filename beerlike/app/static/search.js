// The screen of search: hits as a concordance, to hear and to open.

import { jobNote, startJob } from "./jobs.js";
import { flush } from "./outbox.js";
import { listenButton, widened } from "./player.js";
import { get, project } from "./server.js";
import { byId, clock, counted, element, empty, link, note, onSubmit, placeLink, redraw, roughClock } from "./ui.js";

const HITS_AT_ONCE = 100;
const NEAREST = 50;
const CONTEXT_SECONDS = 1.5;
const HINTS = {
  text: "Whole words. * stands for any letters, as in ma* or *ni.",
  translation: "Whole words. * stands for any letters, as in walk*.",
  ipa: "It also finds what nobody has transcribed.",
};

const form = byId("query");
// {by, text, top}, or {by: "sound", recording, start, end}; null if nothing has been asked.
let query = null;
let awaitsJob = false;

const isHeard = () => query.by === "ipa" || query.by === "sound";
const sought = () => (query.by === "sound" ? `${query.recording} at ${clock(Number(query.start))}` : `“${query.text}”`);

function rowOf(hit, at) {
  const { recording, start, end, before, match, after, other, speaker, state, score } = hit;
  const stretch = { recording, start, end };
  const part = (text) => element("span", {}, text);
  const line = element("div", { className: "concordance said", dir: "auto" }, part(before), element("mark", {}, match || "· · ·"), part(after));
  const about = [speaker, state === "draft" && "draft", score && `likeness ${score.toFixed(2)}`].filter(Boolean).join(" · ");
  return element(
    "tr", {},
    element("td", {}, listenButton(`Play hit ${at + 1}`, [stretch]), isHeard() && listenButton(`Play hit ${at + 1} in context`, [widened(stretch, CONTEXT_SECONDS)], "in context")),
    element("td", {}, line, other && element("small", { dir: "auto" }, other)),
    element("td", {}, element("a", { href: placeLink(recording, (start + end) / 2) }, element("bdi", {}, recording.replaceAll("_", " ")), ` · ${roughClock(start)}`), element("small", {}, about)),
  );
}

function show(state, { hits = [], total = 0 } = {}) {
  redraw(byId("search-state"), Math.random(), () => state);
  byId("hits").tBodies[0].replaceChildren(...hits.map(rowOf));
  byId("hits").hidden = !total;
  byId("more-hits").hidden = hits.length === total;
  byId("hit-count").textContent = "";
  if (total) byId("hit-count").textContent = isHeard() ? `The ${counted(total, "hit")} most like ${sought()}, best first. Trust your ear.` : `${counted(total, "hit")} for ${sought()}`;
}

async function showHits(path) {
  const asked = query;
  const found = await get(path, isHeard() ? {} : asked).catch((error) => error);
  if (asked !== query) return;
  if (found instanceof Error) return show(note("problem", "That cannot be searched", found.message));
  const advice = isHeard() ? "Try a shorter stretch." : "Try a part of the word with * at its ends, or search the sound by IPA.";
  show(!found.total && empty(`Nothing was found for ${sought()}`, advice), found);
  if (!found.total) byId("hit-count").replaceChildren(element("span", { className: "unseen" }, "No hits"));
}

async function run(asked) {
  [query, awaitsJob] = [asked, false];
  await flush();
  if (!isHeard()) return showHits("concordance");
  if (!project.results.sounds && !project.results.drafts) {
    const text = "It can be searched once there are drafts, or once the sounds have been found.";
    return show(empty("beerlike has not listened to the speech yet", text, link("Go to the sounds", "#sounds", "primary")));
  }
  show(null);
  const { by, ...values } = asked;
  await startJob("search", { ...values, top: NEAREST });
  awaitsJob = asked === query;
  update();
}

export function update() {
  if (!awaitsJob) return;
  const job = project.jobs.search;
  if (job?.state !== "done") return redraw(byId("search-state"), job?.state, () => jobNote("search"));
  awaitsJob = false;
  showHits("hits");
}

export function enter(place) {
  byId("sought").focus();
  if (place.recording) {
    history.replaceState(null, "", "#search");
    run({ by: "sound", ...place });
  } else if (!query) {
    const text = "Type it above. To search by its sound, mark it on the waveform while you transcribe, and choose “Find this sound”.";
    show(empty("Find where a word is said", text));
  } else if (!isHeard()) showHits("concordance");
}

onSubmit(form, () => {
  const text = byId("sought").value.trim();
  if (text) run({ by: form.by.value, text, top: HITS_AT_ONCE });
});
form.onchange = () => (byId("search-hint").textContent = HINTS[form.by.value]);
form.onchange();
byId("more-hits").onclick = () => run({ ...query, top: 2 * query.top });
