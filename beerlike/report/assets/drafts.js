// The list of a transcribed result's phrases: finding some, and showing them a page at a time.

const PHRASES_ON_A_PAGE = 25;

// Without case or diacritics, so that a word is found whatever tones the draft gave it.
const searchable = (text) => text.normalize("NFD").replace(/[\u0300-\u036f]/g, "").toLowerCase();

if (byId("phrases")) {
  const items = all("#phrases li");
  let room = PHRASES_ON_A_PAGE;
  const show = () => {
    const wanted = searchable(byId("find").value.trim());
    let found = 0;
    for (const item of items) {
      item.hidden = (wanted && !searchable(item.textContent).includes(wanted)) || ++found > room;
    }
    byId("found").textContent = `${Math.min(found, room)} of ${counted(found, "phrase")} shown`;
    byId("more").hidden = found <= room;
  };
  byId("find").addEventListener("input", () => {
    room = PHRASES_ON_A_PAGE;
    show();
  });
  byId("more").addEventListener("click", () => {
    room *= 2;
    show();
  });
  show();
}
