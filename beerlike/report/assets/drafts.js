// The list of a transcribed result's phrases: finding some, and showing them a page at a time.

const PHRASES_ON_A_PAGE = 25;

// Without case or diacritics, so that a word is found whatever tones the draft gave it.
const searchable = (text) => asIpa(text.toLowerCase()).normalize("NFD").replace(/[\u0300-\u036f]/g, "");

// A recording or a voice is found by its whole name only, or every short word would find it.
const holds = (item, wanted) =>
  searchable(item.querySelector(".text").textContent).includes(wanted) ||
  [...item.dataset.names.split("\t"), nameOf(item.dataset.voice)].map(searchable).includes(wanted);

if (byId("phrases")) {
  const items = all("#phrases li");
  let room = PHRASES_ON_A_PAGE;
  const show = () => {
    const wanted = searchable(byId("find").value.trim());
    let found = 0;
    for (const item of items) {
      item.hidden = (wanted && !holds(item, wanted)) || ++found > room;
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
