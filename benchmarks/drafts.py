"""The errors of `beerlike transcribe`, on a Kaldi directory whose transcripts are all known.

The utterances in GIVEN keep their text, and the others are drafted. Those in SCORED are judged as
by `beerlike score --text`. The time is that of the whole call, with the frames cached only if an
earlier run has cached them, and is also given in the two products of all Mboshi.
"""

import argparse
import tempfile
import time
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import soundfile

import beerlike
from beerlike import threads
from beerlike.choices import SILENCE
from beerlike.corpus.load import load_corpus
from beerlike.corpus.records import Corpus
from beerlike.corpus.signal import RATE, read_signal
from beerlike.formats.elan_editor import format_elan
from beerlike.formats.kaldi import read_keyed, read_transcripts, write_keyed
from beerlike.formats.segments import Segment
from beerlike.recognisers.result import Result
from beerlike.scoring.text import text_errors
from beerlike.transcription.clips import Clips
from beerlike.transcription.transcriber import Transcriber
from benchmarks.timing import MBOSHI_FRAMES, two_products

JOINED_SECONDS = 600

Places = dict[str, tuple[str, float, float]]
"""For each utterance, the input's id that holds it, and its start and end there."""


def write_apart(folder: Path, corpus: Corpus, given: Mapping[str, str]) -> Places:
    """A Kaldi directory whose `text` has only the given utterances."""
    utterances = corpus.utterances
    write_keyed(folder / "wav.scp", {each.id: str(each.recording.path) for each in utterances})
    write_keyed(folder / "utt2spk", {each.id: each.speaker for each in utterances})
    write_keyed(folder / "text", given)
    return {each.id: (each.id, 0.0, np.inf) for each in utterances}


def write_joined(folder: Path, corpus: Corpus, given: Mapping[str, str]) -> Places:
    """Long recordings, each with an ELAN file of the given utterances in it."""
    sounds = [read_signal(each.recording)[:] for each in corpus.utterances]
    numbers = np.cumsum([len(each) for each in sounds]) // (JOINED_SECONDS * RATE)
    places: Places = {}
    for number in np.unique(numbers):
        path, start, phrases = folder / f"story{number}.wav", 0.0, []
        own = np.flatnonzero(numbers == number)
        for at in own:
            name, end = corpus.utterances[at].id, start + len(sounds[at]) / RATE
            phrases += [Segment(start, end, given[name])] if name in given else []
            places[name], start = (path.stem, start, end), end
        soundfile.write(path, np.concatenate([sounds[at] for at in own]), RATE)
        document = format_elan({"text": phrases}, path, folder, datetime.now(UTC))
        path.with_suffix(".eaf").write_text(document, "utf-8")
    return places


def within(segments: Iterable[Segment], start: float, end: float) -> list[Segment]:
    return [each for each in segments if start <= (each.start + each.end) / 2 < end]


def judge(result: Result, places: Places, truth: Mapping[str, str]) -> dict[str, float]:
    """The errors in the utterances of `truth`, and in the halves of them by confidence."""
    phrases = defaultdict(list)
    for row in result.tables["phrases"]:
        times = float(row["start"]), float(row["end"])
        phrases[row["id"]].append(Segment(*times, row["text"], float(row["confidence"])))
    ranked = []
    for name, text in truth.items():
        holder, *span = places[name]
        words = [each.label for each in within(result.tiers["words"].get(holder, ()), *span)]
        own = within(phrases[holder], *span)
        letters = sum(len(each.label) for each in own)
        confidence = sum((each.confidence or 0) * len(each.label) / letters for each in own)
        ranked.append((-confidence, text, " ".join(word for word in words if word != SILENCE)))
    pairs = [(text, draft) for _, text, draft in sorted(ranked)]
    errors, half = text_errors(pairs), len(pairs) // 2
    return {
        "cer": errors.cer,
        "wer": errors.wer,
        "stated": float(result.tables["quality"][0]["cer"]),
        "margin": float(result.tables["quality"][0]["cer_margin"]),
        "estimated": float(result.tables["quality"][0]["draft_cer"]),
        "surer": text_errors(pairs[:half]).cer,
        "other": text_errors(pairs[half:]).cer,
    }


def without_language_model(result: Result, corpus: Corpus, truth: Mapping[str, str]) -> float:
    """The character errors of the same network under `search: {words: false, order: 1}`."""
    assert isinstance(result.model, Transcriber)
    search = result.model.search.model_copy(update={"words": False, "order": 1})
    model = replace(result.model, search=search)
    clips, drafts = Clips(model.prepare(corpus)), defaultdict(list)
    for reading in model.drafts(clips, [clip for name in truth for clip in clips.phrases(name)]):
        drafts[reading.clip.utterance].append(model.alphabet.text(reading.letters))
    return text_errors((text, " ".join(drafts[name])) for name, text in truth.items()).cer


def show(title: object, rows: Sequence[Mapping[str, float]]) -> None:
    means = (f"{key} {np.mean([row[key] for row in rows]):.1f}" for key in rows[0])
    print(f"{title:<8}", *means, sep="  ", flush=True)


def ids(path: str) -> Collection[str]:
    return read_keyed(path, allow_empty=True).keys()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="with a recording for each utterance")
    parser.add_argument("given", type=ids, help="a file of ids, one a line")
    parser.add_argument("scored", type=ids, help="another")
    parser.add_argument("--only", type=ids, help="leave out the utterances in none of the three")
    parser.add_argument("--encoder", default="pretrained")
    parser.add_argument("--config", type=Path, help="such as `self_training: false`")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--joined", action="store_true", help="as long recordings with ELAN files")
    arguments = parser.parse_args()
    corpus, texts = load_corpus(arguments.data), read_transcripts(arguments.data / "text")
    if arguments.only is not None:
        corpus = corpus.subset({*arguments.only, *arguments.given, *arguments.scored})
    given, truth = (
        {name: " ".join(texts[name]) for name in names}
        for names in (arguments.given, arguments.scored)
    )
    clock = time.process_time if threads.jobs() == 1 else time.perf_counter
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        places = (write_joined if arguments.joined else write_apart)(Path(folder), corpus, given)
        for seed in arguments.seeds:
            started = clock()
            result = beerlike.transcribe(
                folder, encoder=arguments.encoder, config=arguments.config, seed=seed
            )
            seconds, row = clock() - started, judge(result, places, truth)
            if not arguments.joined:
                row["order_1"] = without_language_model(result, corpus, truth)
            products = seconds / two_products(MBOSHI_FRAMES, clock=clock)
            rows.append(row | {"seconds": seconds, "products": products})
            show(f"seed {seed}", rows[-1:])
    show("mean", rows)


if __name__ == "__main__":
    main()
