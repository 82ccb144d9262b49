// The units' rows, grouped under their sounds, and the filter over them and the chart.
// The chart follows every keystroke. The rows move only when asked, so none jumps from under a hand.

const NOUN = byId("chart").dataset.noun;

const isShown = (unit, sound) => passes(unit, sound, byId("filter").value, byId("show")?.value);

function currentSounds() {
  const unitOf = ([id, row]) => ({ id, sound: soundOf(id), state: stateOf(id), tokens: Number(row.dataset.tokens) });
  return groupSounds([...unitRows].map(unitOf));
}

function showChart() {
  const sounds = currentSounds();
  drawChart(byId("chart"), sounds, NOUN, isShown);
  for (const { kind, units } of sounds) {
    for (const { id, state } of units) {
      const tile = byId(`map-${id}`);
      if (tile) tile.className = `tile ${state === "ignored" ? "ignored" : kind}`;
    }
  }
}

function regroup() {
  let shown = 0;
  const groups = currentSounds().map((sound) => {
    const rows = sound.units.map((unit) => Object.assign(unitRows.get(unit.id), { hidden: !isShown(unit, sound) }));
    const count = rows.filter((row) => !row.hidden).length;
    const about = [sound.description, sound.share && percent(sound.share)].filter(Boolean).join(" · ");
    const heading = element("h3", {}, element("bdi", {}, sound.title), " ", element("small", {}, about));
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
  showChart();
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
    setTimeout(showChart);
  }
});

document.addEventListener("names", showChart);
for (const control of all("#filter, #show")) control.addEventListener("input", refresh);
byId("regroup")?.addEventListener("click", refresh);
byId("letters").append(...letterOptions());
refresh();
