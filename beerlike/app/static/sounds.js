// The screen of sounds: the report's chart, and under it the units to hear and to name.

import { drawChart, groupSounds, letterOptions, passes, percent, stateOfName } from "/report/chart.js";
import { jobNote, startJob } from "./jobs.js";
import { namingRow } from "./naming.js";
import { get, onceFor, project } from "./server.js";
import { all, button, byId, counted, element, empty, link, note, redraw } from "./ui.js";

const CONTEXT_SECONDS = 0.2;

let units = [];
let visits = 0;

const isShown = (unit, sound) => passes(unit, sound, byId("filter").value, byId("show").value);
const currentSounds = () =>
  groupSounds(units.map((unit) => ({ ...unit, sound: unit.name || (unit.guesses[0] ?? ""), state: stateOfName(unit.name) })));

function showChart() {
  drawChart(byId("chart"), currentSounds(), "unit", isShown);
  const [shown, named] = [all("#groups .nameable").length, units.filter((unit) => unit.name).length];
  redraw(byId("tally"), [shown, named], () => (shown < units.length ? `${counted(shown, "unit")} shown` : `${named} of ${counted(shown, "unit")} named`));
}

function rowOf(unit) {
  const about = element(
    "div", {}, element("b", {}, unit.id), element("span", { className: "guesses" }, unit.guesses.join(" ")),
    element("small", {}, `${counted(unit.tokens, "time")}, mean ${Math.round(1000 * unit.duration)} ms`),
  );
  const options = { hint: unit.guesses[0] ?? "Name", list: "ipa-letters", context: CONTEXT_SECONDS, changed: showChart };
  return namingRow("sounds", unit, about, options);
}

// The chart follows every keystroke. The rows move only when asked, so none jumps from under a hand.
function regroup() {
  const groups = currentSounds().map((sound) => {
    const rows = sound.units.filter((unit) => isShown(unit, sound)).map((unit) => unit.row);
    const about = [sound.description, sound.share && percent(sound.share)].filter(Boolean).join(" · ");
    const heading = element("h2", {}, element("bdi", {}, sound.title), element("small", {}, about));
    return rows.length ? element("div", { className: "group" }, heading, element("div", {}, ...rows)) : "";
  });
  byId("groups").replaceChildren(...groups);
  showChart();
}

function whyNoSounds() {
  if (project.results.sounds) return !units.length && note("", "", "Choosing examples…", element("progress"));
  if (!project.totals.recordings) {
    return empty("There are no recordings yet", "Add some, and beerlike can sort their sounds for you to hear and name.", link("Add recordings", "#recordings", "primary"));
  }
  const text = "beerlike cuts the speech into short pieces, and sorts those that sound alike. It needs no transcript, and takes some minutes.";
  return empty("The sounds have not been found yet", text, button("Find the sounds", () => startJob("sounds"), "primary"));
}

const load = onceFor(async () => {
  const found = project.results.sounds ? await get("sounds", { result: "sounds" }) : { units: [] };
  units = found.units;
  for (const unit of units) unit.row = rowOf(unit);
  byId("found-sounds").hidden = !units.length;
  regroup();
  showState();
});

function showState() {
  const { sounds, names } = project.jobs;
  const facts = [project.results.sounds, sounds?.state, project.totals.recordings, units.length, names?.state === "failed"];
  redraw(byId("sounds-state"), facts, () => [jobNote("sounds") ?? whyNoSounds(), facts.at(-1) && jobNote("names")]);
}

export function update() {
  showState();
  load(`${visits} ${project.results.sounds}`);
}

// Names may have been given elsewhere since the last visit.
export const enter = () => visits++;

// A symbol leads to its first unit, even one that the filter hides, and plays it.
byId("chart").onclick = (event) => {
  const chosen = event.target.closest("a");
  if (!chosen) return;
  event.preventDefault();
  const { row } = units.find((unit) => `#unit-${encodeURIComponent(unit.id)}` === chosen.hash);
  if (!row.isConnected) byId("filter").value = byId("show").value = "";
  regroup();
  row.scrollIntoView({ block: "center" });
  row.querySelector("input").focus();
  row.querySelector(".listen:last-child")?.click();
};
byId("filter").oninput = byId("show").oninput = byId("regroup").onclick = regroup;
byId("ipa-letters").append(...letterOptions());
