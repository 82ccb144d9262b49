// What the scripts of every page use.

const byId = (id) => document.getElementById(id);
const all = (selector, parent = document) => [...parent.querySelectorAll(selector)];

function notify(text) {
  Object.assign(byId("notice"), { textContent: text, hidden: !text });
}
