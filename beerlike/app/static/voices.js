// The screen of voices. The drafts and the sounds each have their own.

import { percent } from "/report/chart.js";
import { jobNote } from "./jobs.js";
import { namingRow } from "./naming.js";
import { get, onceFor, project } from "./server.js";
import { byId, duration, element, empty, link, redraw } from "./ui.js";

const TITLES = { drafts: "In the drafts", sounds: "In the sounds" };

let found = null;
let visits = 0;
let loadedAt = 0;

function listed([result, voices]) {
  const total = voices.reduce((sum, voice) => sum + voice.seconds, 0);
  const rows = voices.map((voice) => {
    const share = `${duration(voice.seconds)}, ${percent(voice.seconds / total)} of the speech`;
    return namingRow(result, voice, element("div", {}, element("b", {}, voice.id), element("small", {}, share)), { hint: "Name" });
  });
  return [found.length > 1 && element("h2", {}, TITLES[result]), element("div", { className: "card" }, ...rows)];
}

const load = onceFor(async () => {
  const results = Object.keys(TITLES).filter((result) => project.results[result]);
  found = await Promise.all(results.map(async (result) => [result, (await get("sounds", { result })).voices]));
  loadedAt = visits;
});

// A new model mostly has the same voices, whose rows must then stay under the hand that types.
export async function update() {
  await load(JSON.stringify([visits, project.results]));
  if (!found) return;
  const hasFailed = project.jobs.names?.state === "failed";
  redraw(byId("found-voices"), [loadedAt, found.map(([, voices]) => voices.map(({ id }) => id)), hasFailed], () => {
    if (found.length) return [hasFailed && jobNote("names"), ...found.flatMap(listed)];
    const text = "beerlike tells them apart when it makes its first drafts, or when it finds the sounds.";
    return empty("No voices have been found yet", text, link("Go to the sounds", "#sounds", "primary"));
  });
}

// Names may have been given elsewhere since the last visit.
export const enter = () => visits++;
