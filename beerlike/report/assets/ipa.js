// Where a name belongs on the IPA chart. A name can be any text, so many belong nowhere.

const PLACES = [
  "bilabial", "labiodental", "dental", "alveolar", "postalveolar", "retroflex", "palatal",
  "velar", "labial-velar", "uvular", "pharyngeal", "glottal",
];
// A cell for each place. Where a cell has a comma, the voiceless sounds stand before it.
const CONSONANTS = {
  plosive: "p,b | | | t,d | | ʈ,ɖ | c,ɟ | k,ɡ | kp,ɡb | q,ɢ | ʡ | ʔ",
  prenasalised: "",
  implosive: "ɓ | | | ɗ | | ᶑ | ʄ | ɠ | | ʛ",
  click: "ʘ | | ǀ | ǃ ǁ | | | ǂ",
  affricate: "pɸ,bβ | pf,bv | tθ,dð | ts tɬ,dz dɮ | tʃ,dʒ | ʈʂ tʂ,ɖʐ dʐ | tɕ cç,dʑ ɟʝ | kx,ɡɣ | | qχ",
  nasal: "m | ɱ | | n | | ɳ | ɲ | ŋ | ŋm | ɴ",
  trill: "ʙ | | | r | | | | | | ʀ",
  tap: "| ⱱ | | ɾ ɺ | | ɽ",
  fricative: "ɸ,β | f,v | θ,ð | s,z | ʃ,ʒ | ʂ,ʐ | ç ɕ,ʝ ʑ | x,ɣ | ʍ | χ,ʁ | ħ,ʕ | h,ɦ",
  "lateral fricative": "| | | ɬ,ɮ",
  approximant: "| ʋ | | ɹ | | ɻ | j ɥ | ɰ | w",
  lateral: "| | | l ɫ | | ɭ | ʎ | ʟ",
};
const BACKNESS = ["front", "central", "back"];
// Here the unrounded vowels stand before the comma.
const VOWELS = {
  close: "i,y | ɨ,ʉ | ɯ,u",
  "near-close": "ɪ,ʏ | ᵻ,ᵿ | ,ʊ",
  "close-mid": "e,ø | ɘ,ɵ | ɤ,o",
  mid: "| ə ɚ",
  "open-mid": "ɛ,œ | ɜ ɝ,ɞ | ʌ,ɔ",
  "near-open": "æ | ɐ",
  open: "a,ɶ | | ɑ,ɒ",
};
export const CHARTS = {
  consonant: { rows: CONSONANTS, columns: PLACES, sides: ["voiceless", "voiced"] },
  vowel: { rows: VOWELS, columns: BACKNESS, sides: ["unrounded", "rounded"] },
};

// By letter: its kind, row and column, its description, and its rank in reading order.
export const LETTERS = new Map();
for (const [kind, { rows, columns, sides }] of Object.entries(CHARTS)) {
  Object.entries(rows).forEach(([row, cells], down) => {
    cells.split("|").forEach((cell, across) => {
      cell.split(",").forEach((letters, side) => {
        const column = columns[across];
        const quality = cell.includes(",") ? sides[side] : "";
        const words = kind === "vowel" ? [row, column, quality, kind] : [quality, column, row];
        const description = words.filter(Boolean).join(" ");
        const rank = (kind === "vowel" ? 0 : 10000) + 100 * down + 2 * across + side;
        for (const letter of letters.match(/\S+/g) ?? []) {
          LETTERS.set(letter, { kind, row, column, description, rank });
        }
      });
    });
  });
}

// The page has the one table of the letters that people type for those of the IPA.
const TYPED_FOR = new Map(Object.entries(JSON.parse(document.body.dataset.typedFor)));
export const asIpa = (name) => name.normalize("NFD").replace(/./gu, (letter) => TYPED_FOR.get(letter) ?? letter).normalize();

const RAISED = { ᵐ: "m", ᶬ: "ɱ", ⁿ: "n", ᶮ: "ɲ", ᵑ: "ŋ" };
const DIPHTHONG = { kind: "vowel", description: "diphthong or other vowel sequence", rank: 9000 };
const NOT_IPA = { kind: "other", description: "not on the IPA chart", rank: 20000 };

// The letters of a name, without brackets, diacritics, length, tone or doubling.
function bareLetters(name) {
  return asIpa(name)
    .normalize("NFD")
    .replace(/c\u0327/g, "ç")
    .replace(/./gu, (letter) => RAISED[letter] ?? letter)
    .replace(/[\p{M}\p{Lm}\p{Sk}/[\]:'’]/gu, "")
    .replace(/(.)\1+/gu, "$1");
}

export function placeOf(name) {
  const letters = bareLetters(name);
  if (LETTERS.has(letters)) return LETTERS.get(letters);
  const each = [...letters].map((letter) => LETTERS.get(letter));
  const isVowel = (place) => place?.kind === "vowel";
  const glides = (place) => isVowel(place) || place?.row === "approximant";
  if (each.length <= 3 && each.some(isVowel) && each.every(glides)) return DIPHTHONG;
  // A consonant with a glide, such as kw, stands with that consonant.
  if (/.[wj]$/u.test(letters) && letters.length <= 4 && placeOf(letters.slice(0, -1)).kind === "consonant") {
    return placeOf(letters.slice(0, -1));
  }
  const rest = LETTERS.get(letters.slice(1));
  if (each[0]?.row === "nasal" && ["plosive", "affricate", "fricative"].includes(rest?.row)) {
    const description = `prenasalised ${rest.description}`;
    return { ...rest, row: "prenasalised", description, rank: 10100 + (rest.rank % 100) };
  }
  return NOT_IPA;
}
