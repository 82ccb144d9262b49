"""Score the units in one file or folder against the phones in another."""

from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from beerlike.choices import SILENCE
from beerlike.corpus.recordings_table import SOURCES, Row
from beerlike.errors import BeerlikeError
from beerlike.formats.ids import as_id
from beerlike.formats.labels import read_labels
from beerlike.formats.phone_map import read_phone_map
from beerlike.formats.segments import Alignment
from beerlike.formats.text import read_lines
from beerlike.formats.tiers import MissingTierError
from beerlike.progress import log
from beerlike.results.files import IPA, TIERS, UNITS
from beerlike.results.folder import ResultFolder
from beerlike.scoring.ipa import ipa_error
from beerlike.scoring.reference import read_reference
from beerlike.scoring.units import score_units, trivial_baseline

Labels = TypeVar("Labels")

# What HTK, TIMIT, Festival, MAUS and Kaldi call a pause.
_OTHER_PAUSES = ("sil", "sp", "pau", "<sil>", "<p:>", "<p>", "<eps>", "!sil", "silence", "pause")


def score(
    reference: Path | str,
    hypothesis: Path | str,
    *,
    tier: str | None = None,
    phone_map: Path | str | None = None,
    utterances: Path | str | None = None,
    baseline: bool = False,
    ipa: bool = False,
    fold_last: bool = False,
) -> dict[str, Any]:
    """Score units against reference phones, by NMI, boundary F and other measures.

    docs/quality.md defines them. "missing" lists the ids that the hypothesis lacks.
    hypothesis: labels in any format, or a result folder.
    utterances: a file that lists the ids to judge, one a line.
    baseline: add the trivial baseline's measures, under "baseline".
    ipa: add "ipa_error", of a result folder's ipa.ctm or else of the hypothesis itself.
    fold_last: for "equivalent_per", match units with phones before `phone_map` folds them.
    """
    if fold_last and not phone_map:
        raise BeerlikeError("--fold-last says when --map folds the phones. Add a map, or drop it.")
    phones, units = read_pair(reference, hypothesis, tier=tier, utterances=utterances)
    if not phone_map:
        _warn_of_pauses(reference, phones)
    folding = _read_folding(Path(phone_map), phones) if phone_map else None
    scores: dict[str, Any] = dict(score_units(phones, units, folding, fold_last=fold_last))
    if ipa:
        scores["ipa_error"] = ipa_error(phones, _read_draft(Path(hypothesis), units), folding)
    scores["missing"] = [utterance for utterance in phones if utterance not in units]
    if baseline:
        trivial = trivial_baseline(phones)
        scores["baseline"] = score_units(phones, trivial, folding, fold_last=fold_last)
    return scores


def read_pair(
    reference: Path | str,
    hypothesis: Path | str,
    *,
    tier: str | None = None,
    utterances: Path | str | None = None,
    words: bool = False,
) -> tuple[Alignment, Alignment]:
    """Read both sides, of phones or of `words`, and warn of what the hypothesis lacks."""
    usual_tier, own_tier = ("words", "words") if words else ("phones", "units")
    found = _read_hypothesis(Path(hypothesis), own_tier, tier, usual_tier)
    expected = read_reference(reference, tier, usual_tier, found, recordings_of(Path(hypothesis)))
    if all(row.label == SILENCE for segments in expected.values() for row in segments):
        raise BeerlikeError(f"{reference}: labels nothing but silence. Check the file, and --tier.")
    return judged(expected, found, (reference, hypothesis), utterances, "silence"), found


def recordings_of(hypothesis: Path) -> list[Row]:
    """A result folder's recordings; none for any other hypothesis."""
    return ResultFolder(hypothesis).recordings() if (hypothesis / SOURCES).is_file() else []


def judged(
    expected: dict[str, Labels],
    found: Collection[str],
    files: tuple[Path | str, Path | str],
    utterances: Path | str | None,
    blank: str,
) -> dict[str, Labels]:
    """The part of the reference to judge. A warning names what the hypothesis lacks of it.

    files: the reference's and the hypothesis's. blank: what a missing utterance counts as.
    """
    reference, hypothesis = files
    if utterances:
        expected = _restrict(expected, Path(utterances))
    missing = [utterance for utterance in expected if utterance not in found]
    if len(missing) == len(expected):
        raise BeerlikeError(
            f"{hypothesis}: has no utterance of {reference}. Its ids are like "
            f"'{next(iter(found))}', and the reference's like '{missing[0]}'. Make them agree; "
            "a file that holds no id takes its name for one."
        )
    if missing:
        log.warning(
            f"{hypothesis} lacks {len(missing)} of the reference's {len(expected)} utterances, "
            f"which count as {blank} (--utterances leaves them out): {_some(missing)}"
        )
    return expected


def format_scores(scores: dict[str, Any]) -> str:
    """A line a measure, with the baseline's in a second column if it is there."""
    baseline = scores.get("baseline")
    lines = [f"{'':20}{'score':>8}{'baseline':>10}"] if baseline else []
    for name, value in scores.items():
        if isinstance(value, int | float):
            digits = "d" if isinstance(value, int) else ".1f"
            beside = f"{baseline[name]:10{digits}}" if baseline and name in baseline else ""
            lines.append(f"{name:20}{value:8{digits}}{beside}")
    return "\n".join(lines)


def _read_hypothesis(path: Path, own_tier: str, tier: str | None, usual_tier: str) -> Alignment:
    if path.is_dir():
        others = [each for name, each in TIERS.items() if name != own_tier]
        ResultFolder(path).check_whole(without=others)
    has_units, has_own = ((path / each.file).is_file() for each in (UNITS, TIERS[own_tier]))
    if has_units and not has_own:
        raise BeerlikeError(f"{path}: holds units but no words. Find them with `beerlike words`.")
    # --tier is meant for the reference, so the tier that `export` writes goes before it.
    for name in filter(None, (own_tier, tier)):
        with suppress(MissingTierError):
            return read_labels(path, name, usual_tier=usual_tier)
    return read_labels(path, usual_tier=usual_tier)


def _read_draft(path: Path, labels: Alignment) -> Alignment:
    """labels: those that the other measures judge."""
    if (path / IPA.file).is_file():
        return ResultFolder(path).tier(IPA)
    if (path / UNITS.file).is_file():
        raise BeerlikeError(
            f"{path}: has no {IPA.file}. Run `beerlike discover` with no --model, or with "
            "--encoder; or give a file of IPA labels in place of the folder."
        )
    # Exported TextGrids and ELAN files hold the draft beside the units.
    with suppress(MissingTierError):
        return read_labels(path, IPA.name, usual_tier=IPA.name)
    return labels


def _read_folding(path: Path, reference: Alignment) -> dict[str, str]:
    folding = read_phone_map(path)
    phones = {segment.label for segments in reference.values() for segment in segments} - {SILENCE}
    if phones and all(folding.get(phone) == SILENCE for phone in phones):
        raise BeerlikeError(f"{path}: keeps no phone. Write '<phone> <folded phone>' on each line.")
    if phones and phones.isdisjoint(folding):
        raise BeerlikeError(
            f"{path}: folds none of the reference's phones ({_some(sorted(phones))}). "
            "Write '<phone> <folded phone>' on each line."
        )
    return folding


def _warn_of_pauses(path: Path | str, reference: Alignment) -> None:
    phones = {segment.label for segments in reference.values() for segment in segments} - {SILENCE}
    if pauses := sorted(phone for phone in phones if phone.lower() in _OTHER_PAUSES):
        log.warning(
            "%s: these labels are scored as phones: %s. If they are pauses, give --map a file with "
            "the line '%s sil' and the like.",
            *(path, _some(pauses), pauses[0]),
        )


def _restrict(reference: dict[str, Labels], listing: Path) -> dict[str, Labels]:
    listed = dict.fromkeys(as_id(line.split()[0]) for _, line in read_lines(listing))
    kept = {utterance: reference[utterance] for utterance in listed if utterance in reference}
    if not kept:
        raise BeerlikeError(f"{listing}: names no utterance of the reference. List an id a line.")
    if unknown := [utterance for utterance in listed if utterance not in kept]:
        log.warning(
            f"{listing}: {len(unknown)} of its ids are not in the reference: {_some(unknown)}"
        )
    return kept


def _some(ids: list[str]) -> str:
    return ", ".join(ids[:10]) + (", ..." if len(ids) > 10 else "")
