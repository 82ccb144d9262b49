// The IPA chart of a result's sounds, as the report and the app both draw it.
// A unit is {id, sound, state, tokens}, where `sound` is its name or else its guess.

import { counted, element } from "./basics.js";
import { CHARTS, LETTERS, asIpa, placeOf } from "./ipa.js";

export const SPN = "spn";
const UNITS_IN_A_CHIP = 4;
const COMMONEST = 14;
const OFF_CHART = new Map([
  ["", { kind: "other", title: "No name yet", description: "", rank: 30000 }],
  [SPN, { kind: "other", description: "not my language", rank: 30001 }],
  ["sil", { kind: "other", description: "silence", rank: 30002 }],
]);

export const stateOfName = (name) => (name === SPN ? "ignored" : name ? "named" : "guessed");
export const percent = (share) => `${(100 * share).toFixed(share < 0.095 ? 1 : 0)}%`;
export const letterOptions = () => [...LETTERS].map(([value, { description }]) => element("option", { value }, description));

// Each sound with its place, its units and its share of the speech, in the chart's order.
export function groupSounds(units) {
  const sounds = new Map();
  for (const unit of units) {
    const name = asIpa(unit.sound);
    if (!sounds.has(name)) {
      sounds.set(name, { name, title: unit.sound, units: [], tokens: 0, ...(OFF_CHART.get(name) ?? placeOf(name)) });
    }
    sounds.get(name).units.push(unit);
    sounds.get(name).tokens += unit.tokens;
  }
  const speech = [...sounds.values()].filter(({ name }) => name !== SPN && name !== "sil");
  const total = speech.reduce((sum, sound) => sum + sound.tokens, 0);
  for (const sound of speech.filter(({ name }) => name)) sound.share = sound.tokens / total;
  return [...sounds.values()].sort((a, b) => a.rank - b.rank || a.name.localeCompare(b.name));
}

// A unit passes if any word is its id or a part of its sound, or if all describe that sound.
// state: the only one to let through, if any.
export function passes(unit, sound, query, state) {
  if (state && (unit.state !== state || unit.id === "sil")) return false;
  const words = query.normalize("NFD").match(/[^\s,]+/g) ?? [];
  const plain = (text) => asIpa(text).normalize("NFD");
  const isPart = (word) =>
    (sound.kind !== "other" || word.length > 2 || word === sound.name) && plain(sound.name).includes(plain(word));
  const terms = `${sound.description} ${sound.kind}`.split(" ");
  const describes = (word) => word.length > 2 && terms.some((term) => term.startsWith(word.toLowerCase()));
  return words.some((word) => word.normalize() === unit.id || isPart(word)) || words.every(describes);
}

const linkTo = (sound) => `#unit-${encodeURIComponent(sound.units[0].id)}`;

function chip(sound, noun, isShown) {
  const { title, units, description } = sound;
  const ids = units.map((unit) => unit.id);
  const more = ids.length - UNITS_IN_A_CHIP;
  const listed = more > 1 ? [...ids.slice(0, UNITS_IN_A_CHIP), `+${more}`] : ids;
  const link = element("a", { className: "chip", href: linkTo(sound) }, element("b", {}, title));
  if (noun === "unit" && ids[0] !== title) link.append(element("small", {}, listed.join(" ")));
  link.ariaLabel = `${title}, ${description}: ${counted(ids.length, noun)}`;
  link.dataset.state = units.some((unit) => unit.state === "guessed") ? "guessed" : units[0].state;
  link.classList.toggle("faded", !units.some((unit) => isShown(unit, sound)));
  return link;
}

// Rows and columns that the language does not use are left out, except for the vowels' columns.
function chartTable(kind, caption, sounds, chipOf) {
  const placed = sounds.filter((sound) => sound.kind === kind && sound.row);
  if (!placed.length) return "";
  const { rows, columns } = CHARTS[kind];
  const used = columns.filter((column) => kind === "vowel" || placed.some((sound) => sound.column === column));
  const heading = (scope, text) => element("th", { scope }, text);
  const table = element("table", { className: `chart ${kind}s` }, element("caption", {}, caption));
  table.createTHead().insertRow().append(element("td"), ...used.map((column) => heading("col", column)));
  const body = table.createTBody();
  for (const row of Object.keys(rows).filter((row) => placed.some((sound) => sound.row === row))) {
    const line = body.insertRow();
    line.append(heading("row", row));
    for (const column of used) {
      const cell = line.insertCell();
      cell.dataset.column = column;
      cell.append(...placed.filter((sound) => sound.row === row && sound.column === column).map(chipOf));
    }
  }
  return table;
}

function commonest(sounds) {
  const ranked = sounds.filter((sound) => sound.share).sort((a, b) => b.share - a.share).slice(0, COMMONEST);
  const column = (sound) => {
    const bar = element("span");
    bar.style.setProperty("--height", sound.share / ranked[0].share);
    const link = element("a", { href: linkTo(sound) }, element("small", {}, percent(sound.share)), bar, element("b", {}, sound.title));
    link.ariaLabel = `${sound.title}: ${percent(sound.share)} of the sounds`;
    return element("li", {}, link);
  };
  const columns = element("ol", { className: "commonest" }, ...ranked.map(column));
  return ranked.length ? element("div", { className: "shelf" }, element("h3", {}, "Commonest"), columns) : "";
}

// isShown(unit, sound): a sound with no such unit is faded.
export function drawChart(parent, sounds, noun, isShown) {
  const chipOf = (sound) => chip(sound, noun, isShown);
  const shelf = (title, kind) => {
    const chips = sounds.filter((sound) => sound.kind === kind && !sound.row).map(chipOf);
    return chips.length ? element("div", { className: "shelf" }, element("h3", {}, title), ...chips) : "";
  };
  parent.replaceChildren(
    chartTable("consonant", "Consonants", sounds, chipOf),
    chartTable("vowel", "Vowels", sounds, chipOf),
    element("div", {}, commonest(sounds), shelf("Diphthongs", "vowel"), shelf("Off the chart", "other")),
  );
}
