// Bringing files into the project, by dropping or choosing them. Each goes up in pieces.

import { address, poll, project, request } from "./server.js";
import { button, byId, counted, element, note, say } from "./ui.js";

const PIECE_BYTES = 4 * 2 ** 20;

let queue = Promise.resolve();
let unfinished = 0;

async function upload(name, file, bar, signal) {
  const ticket = crypto.randomUUID();
  for (let offset = 0; ; offset += PIECE_BYTES) {
    const url = address("files", { name, ticket, offset, size: file.size });
    const response = await request(url, { method: "PUT", body: file.slice(offset, offset + PIECE_BYTES), signal });
    bar.value = (offset + PIECE_BYTES) / file.size || 1;
    if (offset + PIECE_BYTES >= file.size) return response.json();
  }
}

// files: [name, File], where a name may have folders. One note follows them all.
function bring(files) {
  if (!files.length) return;
  location.hash = "#recordings";
  const stopper = new AbortController();
  const bar = element("progress", { ariaLabel: "Copying" });
  const shown = element("li", {}, note("", `Adding ${counted(files.length, "file")}`, "Waiting…", button("Stop", () => stopper.abort()), bar));
  const tell = (tone, name, text) => {
    const item = element("li", { role: "alert" }, note(tone, name, text, button("Dismiss", () => item.remove())));
    shown.before(item);
  };
  byId("uploads").append(shown);
  unfinished++;
  queue = queue.then(async () => {
    for (const [name, file] of files) {
      shown.querySelector("p").textContent = name;
      try {
        const { remark } = await upload(name, file, bar, stopper.signal);
        if (remark) tell("doubt", name, remark);
      } catch (error) {
        if (stopper.signal.aborted) break;
        tell("problem", `${name} was not added`, error.message);
      }
    }
    shown.remove();
    unfinished--;
    say("The files have been copied.");
    poll();
  });
}

// The files of a dropped folder keep their folders, which name the speakers.
async function filesIn(entry, folder = "") {
  if (entry.name.startsWith(".")) return [];
  if (entry.isFile) return [[folder + entry.name, await new Promise((...ends) => entry.file(...ends))]];
  const [reader, found] = [entry.createReader(), []];
  for (let some; (some = await new Promise((...ends) => reader.readEntries(...ends))).length; ) {
    for (const each of some) found.push(...(await filesIn(each, `${folder}${entry.name}/`)));
  }
  return found;
}

// A folder that is dropped alone holds the recordings, and is not a speaker.
async function dropped({ items, files }) {
  const entries = [...items].map((item) => item.webkitGetAsEntry()).filter(Boolean);
  if (!entries.length) return [...files].map((file) => [file.name, file]);
  const found = (await Promise.all(entries.map((entry) => filesIn(entry)))).flat();
  return entries.length > 1 ? found : found.map(([name, file]) => [name.replace(/^[^/]*\//, ""), file]);
}

const hasFiles = (event) => event.dataTransfer.types.includes("Files");

addEventListener("dragover", (event) => {
  if (!hasFiles(event)) return;
  event.preventDefault();
  byId("dropping").hidden = false;
});
addEventListener("dragleave", (event) => (byId("dropping").hidden ||= !event.relatedTarget));
addEventListener("drop", async (event) => {
  if (!hasFiles(event)) return;
  event.preventDefault();
  byId("dropping").hidden = true;
  bring(await dropped(event.dataTransfer));
});
addEventListener("beforeunload", (event) => unfinished && !project.trouble && event.preventDefault());

byId("choose").onclick = byId("first-drop").onclick = () => byId("chosen").click();
byId("chosen").onchange = ({ target }) => {
  bring([...target.files].map((file) => [file.name, file]));
  target.value = "";
};
