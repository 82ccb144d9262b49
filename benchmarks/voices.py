"""How well voices are found in Mboshi's scored utterances, shuffled and joined into three files.

    python -m benchmarks.voices DATA SCRATCH [--seeds 0 1 2] [--units]

DATA holds mboshi/ and sources/french/. With --units, `discover` also runs twice for each seed.
"""

import argparse
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from scipy.optimize import linear_sum_assignment

import beerlike
from beerlike.choices import SILENCE
from beerlike.corpus.load import load_corpus
from beerlike.corpus.signal import RATE, read_signal
from beerlike.features.loudness import measure_loudness, runs
from beerlike.features.pauses import find_levels, find_pauses
from beerlike.formats.ctm import read_ctm, write_ctm
from beerlike.formats.segments import Alignment, Segment, label_at
from beerlike.voices.voices import Voices

INTERVIEWER, PROMPTS = "interviewer", 100


class Spoken(NamedTuple):
    speaker: str
    samples: np.ndarray
    phones: list[Segment]


def mboshi(data: Path) -> list[Spoken]:
    phones = read_ctm(data / "mboshi" / "phones.ctm")
    return [
        Spoken(each.speaker, read_signal(each.recording)[:], phones[each.id])
        for each in load_corpus(data / "mboshi").subset(phones).utterances
    ]


def french(data: Path, rng: np.random.Generator) -> list[Spoken]:
    """The prompts have no alignment, so whatever is not a pause counts as their speech."""
    utterances, prompts = load_corpus(data / "sources" / "french").utterances, []
    for place in rng.permutation(len(utterances))[:PROMPTS]:
        signal = read_signal(utterances[place].recording)
        _, decibels, blank = measure_loudness(signal, RATE // 100)
        speech = runs(~find_pauses(find_levels(decibels, blank, 0.01)))
        phones = [Segment(start / 100, stop / 100, "speech") for start, stop in speech]
        prompts.append(Spoken(INTERVIEWER, signal[:], phones))
    return prompts


def join(spoken: list[Spoken], folder: Path, rng: np.random.Generator) -> Alignment:
    """Write three recordings and their phones.ctm, and return whose each phone of speech is."""
    folder.mkdir(parents=True, exist_ok=True)
    phones: Alignment = {}
    speakers: Alignment = {}
    for number, places in enumerate(np.array_split(rng.permutation(len(spoken)), 3)):
        name, offset, parts = f"tape{number}", 0.0, []
        for speaker, samples, own in (spoken[place] for place in places):
            parts.append(samples[: len(samples) // 160 * 160])
            seconds = len(parts[-1]) / RATE
            for start, end, label, _ in (each for each in own if each.start < seconds):
                phone = Segment(offset + start, offset + min(end, seconds), label)
                phones.setdefault(name, []).append(phone)
                if label != SILENCE:
                    speakers.setdefault(name, []).append(phone._replace(label=speaker))
            offset += seconds
        soundfile.write(folder / f"{name}.wav", np.concatenate(parts).clip(-1, 1), RATE)
    write_ctm(folder / "phones.ctm", phones)
    return speakers


def confusion(truth: Alignment, folder: Path) -> tuple[list[str], np.ndarray]:
    """The speakers, and the (speakers, voices) seconds of each that went to each voice."""
    voices, corpus = Voices().meet(load_corpus(folder))
    seconds: Counter[tuple[str, str]] = Counter()
    for name, segments in truth.items():
        for start, end, speaker, _ in segments:
            times = np.arange(start + 0.005, end, 0.01)
            seconds.update((speaker, label_at(corpus.turns[name], time)) for time in times)
    speakers = sorted({speaker for speaker, _ in seconds})
    return speakers, np.array([[seconds[s, v] for v in voices.ids] for s in speakers]) / 100


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("scratch", type=Path)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--units", action="store_true")
    arguments = parser.parse_args()
    data, spoken = arguments.data, mboshi(arguments.data)
    for seed in arguments.seeds:
        rng, folder = np.random.default_rng(seed), arguments.scratch / f"joined{seed}"
        _, table = confusion(join(spoken, folder, rng), folder)
        right = table[linear_sum_assignment(-table)].sum() / table.sum()
        print(f"seed {seed}: {table.shape[1]} voices, {right:.1%} of the speech to the right one")

        mixed = arguments.scratch / f"interview{seed}"
        speakers, table = confusion(join(spoken + french(data, rng), mixed, rng), mixed)
        own = table[speakers.index(INTERVIEWER)]
        others, voice = table.sum(axis=0) - own, own.argmax()
        print(
            f"  with an interviewer: {table.shape[1]} voices; hers: {own[voice] / own.sum():.1%} "
            f"of the French and {others[voice] / others.sum():.1%} of the Mboshi"
        )
        if arguments.units:
            reference = data / "mboshi" / "phones.ctm"
            told = load_corpus(data / "mboshi").subset(read_ctm(reference))
            inputs = {"found": (folder, folder / "phones.ctm"), "told": (told, reference)}
            for name, (source, phones) in inputs.items():
                out = arguments.scratch / f"{name}{seed}"
                beerlike.discover(source, out, seed=seed, force=True)
                print(
                    f"  speakers {name}: speech NMI {beerlike.score(phones, out)['speech_nmi']:.1f}"
                )


if __name__ == "__main__":
    main()
