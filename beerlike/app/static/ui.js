// Small pieces that every screen uses.

import { byId, element } from "/report/basics.js";

export { all, byId, clock, counted, element } from "/report/basics.js";

const SVG = "http://www.w3.org/2000/svg";
const TOAST_MS = 5000;

export const roughClock = (seconds) => new Date(1000 * seconds).toISOString().slice(11, 19).replace(/^(00:)?0?/, "");
export const placeLink = (recording, time = "") => `#transcribe?${new URLSearchParams({ recording, time })}`;

export function duration(seconds) {
  if (seconds < 59.5) return `${Math.round(seconds)} s`;
  const minutes = Math.round(seconds / 60);
  if (minutes < 10) return `${Number((seconds / 60).toFixed(1))} min`;
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

export function icon(name) {
  const drawing = document.createElementNS(SVG, "svg");
  drawing.classList.add("icon");
  drawing.ariaHidden = true;
  drawing.appendChild(document.createElementNS(SVG, "use")).setAttribute("href", `#icon-${name}`);
  return drawing;
}

export const button = (text, onclick, className = "") => element("button", { type: "button", className, onclick }, text);
export const link = (text, href, className = "") => element("a", { className: `button ${className}`, href }, text);

// tone: "", "doubt" or "problem". actions: what can be done about it.
export function note(tone, title, text, ...actions) {
  const words = element("div", {}, title && element("h2", {}, title), element("p", {}, text));
  return element("div", { className: `note ${tone}` }, words, ...actions);
}

export const empty = (title, text, action) =>
  element("div", { className: "empty" }, element("h2", {}, title), element("p", {}, text), action);

// Fills `parent` again only if `facts` have changed, so that the focus stays where it is.
export function redraw(parent, facts, build) {
  const key = JSON.stringify(facts);
  if (parent.drawnFrom === key) return;
  parent.drawnFrom = key;
  const hadFocus = parent.contains(document.activeElement);
  parent.replaceChildren(...[build()].flat().filter(Boolean));
  if (hadFocus) (parent.querySelector("a, button") ?? parent.closest("section, dialog")?.querySelector("h1, .bar button"))?.focus();
}

// For a screen reader alone: others can see what happened.
export function say(text) {
  byId("spoken").replaceChildren(element("span", {}, text));
}

let toastTimer;
export function toast(text) {
  byId("toast").textContent = text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (byId("toast").textContent = ""), Math.max(TOAST_MS, 60 * text.length));
}

// What this browser remembers of the project, such as the phrase that was open.
export const PROJECT = `beerlike/1/${document.body.dataset.project}/`;
export const recall = (name) => JSON.parse(localStorage.getItem(PROJECT + name));
export const remember = (name, value) => localStorage.setItem(PROJECT + name, JSON.stringify(value));

// Calls `action` with the submit event of a form, which does not leave the page.
export function onSubmit(form, action) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    action(event);
  });
}
