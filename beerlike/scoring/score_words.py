"""Score discovered words against a reference: two files of timed labels, or two of text."""

from itertools import zip_longest
from pathlib import Path
from typing import Any

from beerlike.errors import BeerlikeError
from beerlike.formats.kaldi import read_keyed
from beerlike.formats.lexicon_table import read_classes
from beerlike.formats.segments import Alignment
from beerlike.formats.symbols import has_times, read_utterances, split_characters
from beerlike.results.files import UNITS, WORD_CLASSES, WORDS, WORDS_TEXT
from beerlike.results.folder import ResultFolder
from beerlike.scoring import words
from beerlike.scoring.classes import Classes, classes_by_label, good_entries, matching_scores
from beerlike.scoring.reference import read_reference
from beerlike.scoring.score import format_scores, read_pair, recordings_of

BASELINES = ("every_symbol", "random_cuts")


def score_words(
    reference: Path | str,
    hypothesis: Path | str,
    *,
    tier: str | None = None,
    utterances: Path | str | None = None,
    documents: Path | str | None = None,
    baseline: bool = False,
    phones: Path | str | None = None,
) -> dict[str, Any]:
    """Score the words that were found against reference words, in text or in speech.

    docs/quality.md defines the measures. For speech, "missing" lists the ids that were not found.
    documents: a file of `<id> <document>` lines, such as utt2spk, for the key terms.
    baseline: add the measures of both baselines, under their names. For speech they are made
    from the units.ctm that lies beside the hypothesis.
    phones: the reference's phones, for "ned" and "coverage".
    """
    reference, hypothesis = Path(reference), Path(hypothesis)
    if (hypothesis / WORDS_TEXT).is_file():
        hypothesis /= WORDS_TEXT
    text = not has_times(reference)
    if hypothesis.exists() and reference.exists() and text == has_times(hypothesis):
        timed, untimed = (hypothesis, reference) if text else (reference, hypothesis)
        raise BeerlikeError(
            f"{timed} holds timed labels, and {untimed} does not. Give two of the same kind."
        )
    if text and (tier or utterances or documents or phones):
        raise BeerlikeError(f"{reference}: is text, which has no tiers or ids. Drop that option.")

    if text:
        expected, found = _read_texts(reference, hypothesis)
    else:
        expected, found = read_pair(
            reference, hypothesis, tier=tier, utterances=utterances, words=True
        )
    groups = (
        {key: row.value for key, row in read_keyed(Path(documents)).items()} if documents else {}
    )
    scores: dict[str, Any] = dict(words.word_measures(expected, found, text=text, documents=groups))
    if not text:
        classes = _classes(hypothesis, found)
        scores["good_entries"] = good_entries(expected, classes)
        if phones:
            scores |= matching_scores(_phones(Path(phones), hypothesis, found, expected), classes)
        scores["missing"] = [utterance for utterance in expected if utterance not in found]
    if baseline:
        symbols = _symbols(expected) if text else _units(hypothesis)
        guesses = symbols, words.random_cuts(expected, symbols, text=text)
        for name, guess in zip(BASELINES, guesses, strict=True):
            scores[name] = words.word_measures(expected, guess, text=text, documents=groups)
    return scores


def format_word_scores(scores: dict[str, Any]) -> str:
    baselines = [
        f"baseline, {name.replace('_', ' ')}:\n{format_scores(scores[name])}"
        for name in BASELINES
        if name in scores
    ]
    return "\n\n".join([format_scores(scores), *baselines])


def _classes(hypothesis: Path, found: Alignment) -> Classes:
    """Those of the words.classes that belongs to the hypothesis, or else its own labels."""
    path = (hypothesis.parent if hypothesis.name == WORDS.file else hypothesis) / WORD_CLASSES
    return read_classes(path) if path.is_file() else classes_by_label(found)


def _phones(path: Path, hypothesis: Path, found: Alignment, judged: Alignment) -> Alignment:
    labels = read_reference(path, None, "phones", found, recordings_of(hypothesis))
    if labels.keys().isdisjoint(judged):
        raise BeerlikeError(
            f"{path}: has no utterance of the reference, whose ids are like "
            f"'{next(iter(judged))}'. Give --phones the phones of the same speech."
        )
    return {utterance: labels[utterance] for utterance in judged if utterance in labels}


def _read_texts(reference: Path, hypothesis: Path) -> tuple[Alignment, Alignment]:
    sides = [
        [(at, line.split()) for at, line in enumerate(read_utterances(path), 1) if line]
        for path in (reference, hypothesis)
    ]
    if not sides[0]:
        raise BeerlikeError(f"{reference}: holds no words. Check that it is the right file.")
    for expected, found in zip_longest(*sides):
        if expected is None or found is None:
            raise BeerlikeError(
                f"{hypothesis}: has {len(sides[1])} lines of text, and {reference} has "
                f"{len(sides[0])}. They must match line for line."
            )
        if "".join(expected[1]) != "".join(found[1]):
            raise BeerlikeError(
                f"{hypothesis}, line {found[0]}: has other symbols than line {expected[0]} of "
                f"{reference}. The two files may differ only in their spaces."
            )
    first, second = (words.text_alignment([line for _, line in side]) for side in sides)
    return first, second


def _symbols(reference: Alignment) -> Alignment:
    lines = [" ".join(word.label for word in line) for line in reference.values()]
    return words.text_alignment([split_characters(line) for line in lines])


def _units(hypothesis: Path) -> Alignment:
    folder = hypothesis if hypothesis.is_dir() else hypothesis.parent
    if not (folder / UNITS.file).is_file():
        raise BeerlikeError(
            f"{folder}: holds no units.ctm, from which the baselines are made. "
            "Copy the units that the words were found in there."
        )
    return ResultFolder(folder).tier(UNITS)
