// The IPA chart, the units' rows grouped under their sounds, and the filter over both.
// The chart follows every keystroke. The rows move only when asked, so none jumps from under a hand.

const NOUN = byId("chart").dataset.noun;
const UNITS_IN_A_CHIP = 4;
const OFF_CHART = new Map([
  ["", { kind: "other", title: "No name yet", description: "", rank: 30000 }],
  [SPN, { kind: "other", description: "not my language", rank: 30001 }],
  ["sil", { kind: "other", description: "silence", rank: 30002 }],
]);

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

// Each sound with its place and its units, in the chart's order.
function currentSounds() {
  const sounds = new Map();
  for (const unit of unitRows.keys()) {
    const name = soundOf(unit);
    if (!sounds.has(name)) {
      sounds.set(name, { name, title: name, units: [], ...(OFF_CHART.get(name) ?? placeOf(name)) });
    }
    sounds.get(name).units.push(unit);
  }
  return [...sounds.values()].sort((a, b) => a.rank - b.rank || a.name.localeCompare(b.name));
}

// A unit passes if any word is its id or a part of its sound, or if all describe that sound.
function passes(unit, sound) {
  const state = byId("show")?.value;
  if (state && (stateOf(unit) !== state || unit === "sil")) return false;
  const words = byId("filter").value.normalize("NFD").match(/[^\s,]+/g) ?? [];
  const plain = (text) => text.normalize("NFD").replaceAll("g", "ɡ");
  const isPart = (word) =>
    (sound.kind !== "other" || word.length > 2 || word === sound.name) && plain(sound.name).includes(plain(word));
  const terms = `${sound.description} ${sound.kind}`.split(" ");
  const describes = (word) => word.length > 2 && terms.some((term) => term.startsWith(word.toLowerCase()));
  return words.some((word) => word.normalize() === unit || isPart(word)) || words.every(describes);
}

function chip(sound) {
  const { title, units, description } = sound;
  const more = units.length - UNITS_IN_A_CHIP;
  const listed = more > 1 ? [...units.slice(0, UNITS_IN_A_CHIP), `+${more}`] : units;
  const link = element("a", { className: "chip", href: `#unit-${encodeURIComponent(units[0])}` }, element("b", {}, title));
  if (NOUN === "unit" && units[0] !== title) link.append(element("small", {}, listed.join(" ")));
  link.ariaLabel = `${title}, ${description}: ${counted(units.length, NOUN)}`;
  link.dataset.state = units.some((unit) => stateOf(unit) === "guessed") ? "guessed" : stateOf(units[0]);
  link.classList.toggle("faded", !units.some((unit) => passes(unit, sound)));
  return link;
}

// Rows and columns that the language does not use are left out, except for the vowels' columns.
function chartTable(kind, caption, sounds) {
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
      cell.append(...placed.filter((sound) => sound.row === row && sound.column === column).map(chip));
    }
  }
  return table;
}

function drawChart() {
  const sounds = currentSounds();
  const shelf = (title, kind) => {
    const chips = sounds.filter((sound) => sound.kind === kind && !sound.row).map(chip);
    return chips.length ? element("div", { className: "shelf" }, element("h3", {}, title), ...chips) : "";
  };
  byId("chart").replaceChildren(
    chartTable("consonant", "Consonants", sounds),
    chartTable("vowel", "Vowels", sounds),
    element("div", {}, shelf("Diphthongs", "vowel"), shelf("Off the chart", "other")),
  );
  for (const { kind, units } of sounds) {
    for (const unit of units) {
      const tile = byId(`map-${unit}`);
      if (tile) tile.className = `tile ${stateOf(unit) === "ignored" ? "ignored" : kind}`;
    }
  }
}

function regroup() {
  let shown = 0;
  const groups = currentSounds().map((sound) => {
    const rows = sound.units.map((unit) => Object.assign(unitRows.get(unit), { hidden: !passes(unit, sound) }));
    const count = rows.filter((row) => !row.hidden).length;
    const heading = element("h3", {}, element("bdi", {}, sound.title), " ", element("small", {}, sound.description));
    const group = element("div", { className: "group", hidden: !count }, heading, ...rows);
    if (count > 1 && sound.name && group.querySelector(".example")) {
      heading.append(element("button", { className: "compare", ariaLabel: `Compare the units of ${sound.title}` }, "▶\ufe0e compare"));
    }
    shown += count;
    return group;
  });
  byId("groups").replaceChildren(...groups);
  byId("tally").textContent = shown < unitRows.size ? `${counted(shown, NOUN)} shown` : "";
}

function refresh() {
  regroup();
  drawChart();
}

// A link must find its unit, even one that the filter hides or a new name has moved.
document.addEventListener("click", (event) => {
  const link = event.target.closest('a[href^="#unit-"]');
  const row = link && byId(decodeURIComponent(link.hash.slice(1)));
  if (!row) return;
  regroup();
  if (row.hidden) {
    for (const control of all("#filter, #show")) control.value = "";
    regroup();
    setTimeout(drawChart);
  }
});

document.addEventListener("names", drawChart);
for (const control of all("#filter, #show")) control.addEventListener("input", refresh);
byId("regroup")?.addEventListener("click", refresh);
byId("letters").append(...[...LETTERS].map(([value, { description }]) => element("option", { value }, description)));
refresh();
