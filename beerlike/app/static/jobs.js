// The jobs that run in the background: how far they are, and stopping or starting them.

import { poll, post, project, watch } from "./server.js";
import { all, button, byId, counted, element, note, redraw, say } from "./ui.js";

// By kind: what it is called while it runs, and once it is done.
const TITLES = {
  read: ["Reading the files", "The files have been read"],
  learn: ["Learning", "The drafts are renewed"],
  sounds: ["Finding the sounds", "The sounds are found"],
  names: ["Applying your names", "Your names are applied"],
  export: ["Exporting", "The export is written"],
  search: ["Searching", "The search is done"],
  download: ["Downloading the better encoder", "The better encoder is here"],
};
const STAGES = { features: "reading the sound", encoding: "listening", training: "practising", indexing: "making an index, once", "downloading (MB)": "downloading" };

export const isDue = (job) => job?.state === "running" || job?.state === "waiting";
export const startJob = (kind, values) => post(`jobs/${kind}/start`, values).then(poll);
const stopJob = (kind) => post(`jobs/${kind}/stop`).then(poll);

function timeLeft(headway) {
  const seconds = headway?.seconds_left;
  if (!seconds) return "";
  return seconds < 50 ? `${5 * Math.ceil(seconds / 5)} s left` : `${counted(Math.round(seconds / 60), "minute")} left`;
}

function account({ state, headway }) {
  if (state === "waiting") return "It starts when another job has ended.";
  if (!headway) return "Starting…";
  const left = timeLeft(headway);
  return `Now ${STAGES[headway.stage] ?? headway.stage}${left ? `, with about ${left} in this step` : "…"}`;
}

function moveBar(bar, { headway }) {
  if (headway?.seconds_left) bar.value = headway.done / headway.total;
  else bar.removeAttribute("value");
}

function follow(shown) {
  const job = project.jobs[shown.dataset.job];
  shown.querySelector("p").textContent = account(job);
  moveBar(shown.querySelector("progress"), job);
}

// What a screen says of a job that has not ended well. It keeps itself up to date while that runs.
export function jobNote(kind) {
  const job = project.jobs[kind];
  const [title] = TITLES[kind];
  const again = (text) => button(text, () => startJob(kind));
  if (job?.state === "failed") return note("problem", `${title} failed`, job.error, again("Try again"));
  if (job?.state === "stopped") return note("", `${title} was stopped`, "It can go on from where it was.", again("Go on"));
  if (!isDue(job)) return null;
  const shown = note("", title, "", button("Stop", () => stopJob(kind)), element("progress", { ariaLabel: title }));
  shown.dataset.job = kind;
  follow(shown);
  return shown;
}

const states = {};

function showJobs() {
  const jobs = Object.entries(project.jobs ?? {});
  for (const [kind, { state }] of jobs) {
    if (states[kind] === "running" && state === "failed") say(`${TITLES[kind][0]} failed.`);
    if (states[kind] === "running" && state === "done" && kind !== "names") say(`${TITLES[kind][1]}.`);
    states[kind] = state;
  }
  const listed = ([kind, { warnings }]) => jobNote(kind) ?? note(warnings.length ? "doubt" : "", TITLES[kind][1], warnings.join("\n"));
  redraw(byId("job-list"), states, () => jobs.map(listed));
  for (const shown of all("[data-job]").filter((each) => isDue(project.jobs[each.dataset.job]))) follow(shown);

  const first = ["running", "failed", "waiting", "stopped", "done"].flatMap((state) => jobs.filter(([, job]) => job.state === state))[0];
  const pill = byId("activity");
  pill.hidden = !first;
  if (!first) return;
  const [kind, job] = first;
  const [title] = TITLES[kind];
  redraw(pill, [kind, job.state], () => [element("span"), isDue(job) && element("progress", { ariaHidden: true })]);
  pill.firstChild.textContent = job.state === "done" ? "Jobs" : isDue(job) ? title : `${title} ${job.state}`;
  pill.classList.toggle("failed", job.state === "failed");
  if (isDue(job)) moveBar(pill.lastChild, job);
}

watch(showJobs);
byId("activity").onclick = () => byId("jobs").showModal();
