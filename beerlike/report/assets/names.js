// The names of units and voices: editing them, keeping them in the browser, and saving the table.

const STORAGE_KEY = `beerlike/names/1/${document.body.dataset.key}`;

// The names that the result had when the page was written.
const applied = new Map(Object.entries(JSON.parse(document.body.dataset.names)));
const fields = all(".naming");
const unitRows = new Map(all("#groups article").map((row) => [row.dataset.name, row]));

// By id: {name, ignored, saved, over}. `saved`: it is in a saved table. `over`: the applied name
// that it was to replace.
let edits = new Map();

function loadEdits() {
  try {
    edits = new Map(JSON.parse(localStorage.getItem(STORAGE_KEY)) ?? []);
    for (const [id, edit] of edits) {
      // A saved edit is done with once `beerlike name` has given its unit this name or another.
      const now = applied.get(id) ?? "";
      if (edit.saved && edit.over !== now) edits.delete(id);
      edit.over = now;
    }
  } catch {
    edits = new Map();
  }
}

function storeEdits() {
  try {
    localStorage.setItem(STORAGE_KEY, JSON.stringify([...edits]));
  } catch {
    notify("This browser will not keep your edits. Press “Save names” before you leave the page.");
  }
}

// The name as the table will have it; empty if there is none.
function nameOf(id) {
  const edit = edits.get(id);
  if (!edit) return applied.get(id) ?? "";
  // As `beerlike name` will read it.
  const name = edit.name.trim().replace(/\s+/g, " ").normalize();
  return edit.ignored ? SPN : name.replace(/^(spn|sil)$/i, (word) => word.toLowerCase());
}

function soundOf(unit) {
  return nameOf(unit) || (unitRows.get(unit)?.dataset.guess ?? "");
}

const stateOf = (id) => stateOfName(nameOf(id));

function withName(id) {
  return nameOf(id) ? `${id} “${nameOf(id)}”` : id;
}

function fillFields() {
  for (const field of fields) {
    const name = nameOf(field.dataset.id);
    const edit = edits.get(field.dataset.id) ?? { name: name === SPN ? "" : name, ignored: name === SPN };
    field.querySelector(".name").value = edit.name;
    field.querySelector(".ignore").checked = edit.ignored;
  }
}

// A label too long for its interval is made smaller, and in a narrow one turned on its side. All
// are measured before any is changed, so that the page is laid out once.
function fitLabels() {
  const labels = all(".tier button");
  for (const label of labels) label.classList.remove("tight", "turned");
  const tight = labels.filter((label) => label.scrollWidth > label.clientWidth);
  const narrow = tight.filter((label) => label.clientWidth < 28);
  for (const label of tight) label.classList.add("tight");
  for (const label of narrow) label.classList.add("turned");
}

// Brings every place that shows a name up to date.
function showNames() {
  for (const field of fields) field.closest(".row").dataset.state = stateOf(field.dataset.id);
  for (const label of all("[data-sound-of]")) {
    const unit = label.dataset.soundOf;
    label.textContent = soundOf(unit) === "sil" ? "" : soundOf(unit);
    label.dataset.state = stateOf(unit);
  }
  for (const label of all("[data-spelling]")) {
    const sounds = label.dataset.spelling.split(" ").map(soundOf);
    label.textContent = sounds.every(Boolean) ? sounds.join("") : (label.dataset.what ?? "");
  }
  for (const label of all("[data-name-of]")) label.textContent = withName(label.dataset.nameOf);
  fitLabels();
  const unsaved = [...edits.values()].filter((edit) => !edit.saved).length;
  byId("save").textContent = unsaved ? `Save names (${unsaved})` : "Save names";
  byId("save").classList.toggle("due", unsaved > 0);
  document.dispatchEvent(new Event("names"));
}

// As formats/table.py writes a cell: quoted where need be, and never run as a formula.
function tableCell(text) {
  const guarded = /^'* *[-=+@\t\r\n]/.test(text) && !/^[-+]?\d+(\.\d*)?(e[-+]?\d+)?$/.test(text);
  if (!guarded && !/["\t\r\n]/.test(text)) return text;
  return `"${guarded ? "'" : ""}${text.replaceAll('"', '""')}"`;
}

function saveTable() {
  const ids = new Set([...fields.map((field) => field.dataset.id), ...applied.keys()]);
  // The ids are those of one model, so the table says which.
  const { model } = document.body.dataset;
  const rows = [["unit", "name", "model"], ...[...ids].map((id) => [id, nameOf(id), model])].map((row) => row.slice(0, model ? 3 : 2));
  // The byte-order mark tells a spreadsheet that the IPA is in UTF-8.
  const text = "\ufeff" + rows.map((row) => row.map(tableCell).join("\t") + "\n").join("");
  const href = URL.createObjectURL(new Blob([text], { type: "text/tab-separated-values" }));
  Object.assign(document.createElement("a"), { href, download: "names.tsv" }).click();
  for (const edit of edits.values()) edit.saved = true;
  notify(`names.tsv is with your downloads. Move it beside the result’s folder, and run: ${byId("save").dataset.command}`);
  storeEdits();
  showNames();
}

document.addEventListener("input", ({ target }) => {
  const field = target.closest(".naming");
  if (!field) return;
  const id = field.dataset.id;
  edits.set(id, {
    name: field.querySelector(".name").value,
    ignored: field.querySelector(".ignore").checked,
    saved: false,
    over: applied.get(id) ?? "",
  });
  notify("");
  storeEdits();
  showNames();
});

document.addEventListener("keydown", ({ key, target, isComposing, shiftKey }) => {
  if (key !== "Enter" || isComposing || !target.matches(".name")) return;
  const inputs = all(".name").filter((input) => input.offsetParent);
  inputs[inputs.indexOf(target) + (shiftKey ? -1 : 1)]?.focus();
});

function restoreNames() {
  loadEdits();
  fillFields();
  showNames();
}

// The same report may be open in another tab, whose edits this one must not write over.
addEventListener("storage", ({ key }) => key === STORAGE_KEY && restoreNames());
addEventListener("resize", fitLabels);
byId("save").addEventListener("click", saveTable);
restoreNames();
if (fields.length) storeEdits();
