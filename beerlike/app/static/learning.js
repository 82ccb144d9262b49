// What the screens say of the model: how much more it needs, and when it learns again.

import { isDue, jobNote, startJob } from "./jobs.js";
import { project } from "./server.js";
import { button, duration, element, note } from "./ui.js";

const BETTER = {
  download: ["A better one is a download of about 1 GB, for whenever you have a network. Nothing of yours is sent.", "Download it"],
  use: ["A better one is on this computer already, and takes longer to learn with.", "Use it"],
};

// In the editor, in a few words.
export function learningHint() {
  const { needed } = project.learning;
  if (isDue(project.jobs.learn)) return project.results.drafts ? "Learning from your corrections" : "Making the first drafts";
  if (!needed) return "";
  return project.results.drafts ? `Check ${duration(needed)} more, and it learns again` : `Transcribe ${duration(needed)} more, and drafts begin`;
}

export function learningNote() {
  const [{ needed, least, unlearnt }, { errors }] = [project.learning, project.model];
  if (!project.totals.recordings || jobNote("learn")) return jobNote("learn");
  if (!project.results.drafts) {
    const text = `It drafts the rest once it has ${duration(least)} of your spelling to learn from, and does well from about ten. Open a recording to begin.`;
    const bar = element("progress", { value: 1 - needed / least, ariaLabel: "Transcribed so far" });
    return needed ? note("", `Transcribe ${duration(needed)} more, and beerlike starts drafting`, text, bar) : null;
  }
  const title = errors === null ? "The drafts are ready to correct" : `About ${Math.round(errors)} in 100 characters of the drafts are wrong`;
  const text = `beerlike learns again, and renews the drafts that nobody has touched, when you have checked ${duration(needed)} more.`;
  return note("", title, text, unlearnt > 0 && button("Learn now", () => startJob("learn")));
}

export function betterNote() {
  if (!project.model.better || !project.totals.recordings) return null;
  const [where, action] = BETTER[project.model.better];
  const text = `beerlike is using the encoder that came with it. ${where}`;
  return jobNote("download") ?? note("", "Get drafts with fewer errors", text, button(action, () => startJob("download")));
}
