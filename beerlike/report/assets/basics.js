// What the scripts of every page use, the app's among them.

export const byId = (id) => document.getElementById(id);
export const all = (selector, parent = document) => [...parent.querySelectorAll(selector)];
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

// Children that are strings stay text. A property that is no attribute's own name, such as
// `onclick`, is set as it is; `aria-…`, `data-…` and `list` can only be set as attributes.
export function element(tag, properties = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name.includes("-") || name === "list") made.setAttribute(name, value);
    else made[name] = value;
  }
  made.append(...children.filter(Boolean));
  return made;
}

// As `clock` in formats/clock.py.
export function clock(seconds) {
  const hundredths = Math.round(100 * seconds);
  const minutes = Math.floor(hundredths / 6000);
  const whole = minutes < 60 ? minutes : `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}`;
  return `${whole}:${((hundredths % 6000) / 100).toFixed(2).padStart(5, "0")}`;
}
