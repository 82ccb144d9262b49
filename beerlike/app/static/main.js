// The app's frame: which screen is shown, the other projects, and quitting.

import "./commands.js";
import * as transcribe from "./editor.js";
import * as exporting from "./export.js";
import "./letters.js";
import { flush, openOutbox } from "./outbox.js";
import { stop } from "./player.js";
import * as recordings from "./recordings.js";
import * as search from "./search.js";
import { Refusal, get, poll, post, project, stopPolling, watch } from "./server.js";
import * as sounds from "./sounds.js";
import { all, button, byId, element, empty, onSubmit, recall, toast } from "./ui.js";
import "./uploads.js";
import * as voices from "./voices.js";

// Each may have enter(place), and has update(), which is called with every new state while it is shown.
const SCREENS = { recordings, transcribe, search, sounds, voices, export: exporting };
const TYPED_ON = ["transcribe", "search", "sounds"];

let shown = null;
// The screen could not be entered, and will be once the server answers.
let hasFailed = false;

async function route() {
  const [wanted, query] = location.hash.slice(1).split("?");
  const name = Object.hasOwn(SCREENS, wanted) ? wanted : recall("place") ? "transcribe" : "recordings";
  stop();
  [shown, hasFailed] = [null, false];
  for (const screen of Object.keys(SCREENS)) byId(screen).hidden = screen !== name;
  for (const tab of all("nav a")) tab.ariaCurrent = tab.hash === `#${name}` ? "page" : null;
  byId("keyboard").hidden = !TYPED_ON.includes(name);
  document.title = `${byId(`${name}-title`).textContent} · ${byId("project-name").textContent} · beerlike`;
  byId(`${name}-title`).focus();
  await flush();
  hasFailed = !project.version;
  if (hasFailed) return;
  try {
    await SCREENS[name].enter?.(Object.fromEntries(new URLSearchParams(query)));
  } catch (error) {
    hasFailed = error instanceof Refusal && !error.lasting;
    throw error;
  }
  if (byId(name).hidden) return;
  shown = SCREENS[name];
  shown.update();
}

async function openProject(values) {
  if (!(await flush())) return toast("Some changes are not saved yet.");
  toast("Opening the project…");
  location.assign((await post("projects", values)).link);
}

byId("project").onclick = async () => {
  const { paths } = await get("projects");
  const label = (path) => element("span", {}, element("bdi", {}, path.split(/[/\\]/).at(-1)), element("small", {}, path));
  byId("project-list").replaceChildren(...paths.map((path) => button(label(path), () => openProject({ path }))));
  byId("projects").showModal();
};
onSubmit(byId("new-project").form, () => openProject({ name: byId("new-project").value }));

byId("quit").onclick = async () => {
  if (!(await flush())) return toast("Some changes are not saved yet.");
  await post("quit");
  stopPolling();
  stop();
  const farewell = empty("beerlike has ended", "Everything is saved, and you can close this tab. Any jobs go on when you start it again.");
  for (const part of all("body > :not(main)")) part.hidden = true;
  for (const screen of all("main > *")) screen.hidden = true;
  document.querySelector("main").append(element("section", { className: "page", role: "alert" }, element("div", {}, farewell)));
};

addEventListener("keydown", ({ key }) => key === "Escape" && byId("transcribe").hidden && stop());
for (const closer of all("[data-closes]")) closer.onclick = () => closer.closest("dialog").close();
addEventListener("unhandledrejection", (event) => {
  if (!(event.reason instanceof Refusal)) return;
  event.preventDefault();
  // The line under the tabs already tells of a server that is away.
  if (!project.trouble) toast(event.reason.message);
});

// The cookie has the token by now, and the address bar need not show it.
history.replaceState(null, "", `/${location.hash}`);
await openOutbox();
await poll();
watch(() => project.trouble || (hasFailed ? route() : shown?.update()));
addEventListener("hashchange", route);
route();
