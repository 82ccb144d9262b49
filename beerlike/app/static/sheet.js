// The phrases of one recording: as the project has them, with this tab's unsent changes on top.
// A phrase is {id, start, end, speaker, text, translation, state, revision, typed, rivals}.

import { flush, receipts, send, unsent } from "./outbox.js";
import { Refusal, get, post } from "./server.js";

const ONE_UNDO_MS = 1500;

// By recording: this tab's own steps, in groups that are undone together.
const histories = new Map();

function historyOf(recording) {
  if (!histories.has(recording)) histories.set(recording, { undo: [], redo: [] });
  return histories.get(recording);
}

// A run of typing is one group.
function record(recording, id, step, typing = false) {
  const { undo, redo } = historyOf(recording);
  const last = undo.at(-1);
  if (typing && last?.id === id && performance.now() < last.until) last.steps.push(step);
  else undo.push({ id, steps: [step] });
  undo.at(-1).until = typing ? performance.now() + ONE_UNDO_MS : 0;
  redo.length = 0;
}

receipts.addEventListener("phrase", ({ detail: { edit, answer } }) => {
  if (answer?.step) record(edit.about.recording, edit.about.id, answer.step, edit.typing);
});

// As the project stores text. A space that has just been typed must stay in its field all the same.
export const tidy = (value) => String(value).trim().replace(/\s+/g, " ").normalize();
export const isUntouched = (phrase) => phrase.state === "draft" && !phrase.typed;

// It tells of "news", with the phrases that have changed.
export class Sheet extends EventTarget {
  phrases = [];
  version = 0;
  #byId = new Map();
  #open = null;
  #withheld = null;
  #refreshing = Promise.resolve();

  constructor(recording) {
    super();
    Object.assign(this, { recording, history: historyOf(recording) });
  }

  find = (id) => this.#byId.get(id);
  stretch = ({ start, end }) => ({ recording: this.recording, start, end });

  // The model may draft the open phrase again, but the text must not change under the reader's eye.
  open(phrase) {
    const [left, withheld] = [this.#open, this.#withheld];
    [this.#open, this.#withheld] = [phrase, null];
    if (withheld && !Object.keys(this.#unsent(left)).length) this.#take([withheld]);
  }

  change(phrase, values, typing = false) {
    Object.assign(phrase, values);
    if (phrase === this.#open) this.#withheld = null;
    send("phrase", { recording: this.recording, id: phrase.id }, values, { revision: phrase.revision, typing });
  }

  received({ edit, answer }) {
    const phrase = this.find(edit.about.id);
    // After a refusal, the page must show what the project really has.
    if (!answer) return this.refresh({ whole: true });
    if (!phrase) return;
    const isSame = ([key, value]) => tidy(value) === tidy(phrase[key]);
    phrase.revision = answer.revision;
    if (!Object.entries(answer.phrase).every(isSame)) this.#take([answer.phrase], true);
  }

  // For what makes or removes phrases. Resolves to the phrase to go on with.
  async act(action, values) {
    await this.#flush();
    const { step, id } = await post(action, values());
    record(this.recording, id, step);
    await this.refresh({ insist: true });
    return this.find(id);
  }

  // which: "undo" or "redo". Resolves to the phrase that it was about, if that is still there.
  async revert(which) {
    await this.#flush();
    const group = this.history[which].pop();
    if (!group) throw new Refusal(`There is nothing to ${which}.`);
    const { steps } = await post("revert", { steps: group.steps.toReversed() });
    this.history[which === "undo" ? "redo" : "undo"].push({ id: group.id, steps });
    await this.refresh({ insist: true });
    return this.find(group.id);
  }

  // insist: renew even the open phrase. whole: ask for all, and not only for what has changed.
  refresh({ insist = false, whole = false } = {}) {
    const ask = async () => {
      const { phrases, version, duration } = await get("phrases", { recording: this.recording, since: whole ? 0 : this.version });
      Object.assign(this, { version, duration });
      const isWithheld = (news) => !insist && !whole && news.id === this.#open?.id && (news.gone || isUntouched(news)) && isUntouched(this.#open) && this.#open.text !== "";
      this.#withheld = phrases.find(isWithheld) ?? (insist ? null : this.#withheld);
      this.#take(phrases.filter((news) => !isWithheld(news)), whole);
    };
    return (this.#refreshing = this.#refreshing.then(ask, ask));
  }

  async #flush() {
    if (!(await flush())) throw new Refusal("That has to wait until beerlike can save again.");
  }

  #unsent = (phrase) => unsent("phrase", { recording: this.recording, id: phrase.id });

  // What this tab has already, or is about to change, is left as it is.
  #take(all, whole = false) {
    const changed = [];
    for (const news of all) {
      const known = this.find(news.id);
      const own = this.#unsent(news);
      if (known && (Object.keys(own).length || (!whole && known.revision >= news.revision))) continue;
      if (news.gone) this.#byId.delete(news.id);
      else this.#byId.set(news.id, Object.assign(known ?? {}, news, own));
      changed.push(this.find(news.id) ?? news);
    }
    if (!changed.length) return;
    this.phrases = [...this.#byId.values()].sort((a, b) => a.start - b.start || a.end - b.end);
    this.dispatchEvent(new CustomEvent("news", { detail: changed }));
  }
}
