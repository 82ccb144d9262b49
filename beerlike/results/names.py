"""The names that a person has given to a result's units and voices, and what follows from them."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from beerlike.choices import SILENCE
from beerlike.corpus.recordings_table import Row
from beerlike.formats.segments import SPOKEN_NOISE, Alignment, Segment, joined
from beerlike.results.annotations import Rows, speaker_turns
from beerlike.results.files import IPA, NAMES, OTHER, SPEAKERS, UNITS

Tiers = Mapping[str, Alignment]


@dataclass(frozen=True)
class Names:
    """Names by id, in which `spn` means "not my language".

    voices: those that were found, and the speakers that the input named.
    """

    units: Mapping[str, str] = field(default_factory=dict)
    voices: Mapping[str, str] = field(default_factory=dict)

    def labels(self, hints: Mapping[str, str]) -> dict[str, str]:
        """Each unit's name, or else the first of its `hints`, with a `g` as the person types it."""
        names = {unit: "_".join(name.split()) for unit, name in self.units.items()}
        typed = {name.replace("g", "ɡ"): name for name in sorted(names.values(), reverse=True)}
        labels = {unit: hint.split()[0] for unit, hint in hints.items() if hint.strip()} | names
        return {unit: typed.get(label, label) for unit, label in labels.items()}

    def tier(self, tiers: Tiers, recordings: Sequence[Row], hints: Mapping[str, str]) -> Alignment:
        """The first of `tiers` under its `labels`."""
        named = _renamed(next(iter(tiers.values())), self.labels(hints))
        named = masked(named, unwanted_in(self._turns(tiers, recordings)))
        return {utterance: joined(segments) for utterance, segments in named.items()}

    def inventory(self, tiers: Tiers, hints: Mapping[str, str]) -> Rows:
        """Each sound with its count and its units: the named sounds, or else those of the IPA."""
        heard = masked(tiers[IPA.name], unwanted_in(tiers[NAMES.name]))
        tier, labels = tiers[NAMES.name] if self.units else heard, self.labels(hints)
        counts = Counter(row.label for rows in tier.values() for row in rows)
        return [
            {
                "ipa": sound,
                "count": count,
                "units": " ".join(u for u in labels if labels[u] == sound),
            }
            for sound, count in counts.most_common()
            if sound not in (SILENCE, SPOKEN_NOISE)
        ]

    def unwanted(self, tiers: Tiers, recordings: Sequence[Row]) -> Alignment:
        """The stretches that are not the language, whether by their unit or by their voice."""
        voices = unwanted_in(self._turns(tiers, recordings))
        units = unwanted_in(tiers.get(NAMES.name, {}))
        return {
            utterance: joined(_apart(voices.get(utterance, []) + units.get(utterance, [])))
            for utterance in voices | units
        }

    def followed(self, tiers: Tiers, recordings: Sequence[Row]) -> dict[str, Alignment]:
        """The tiers as a reader should see them: voices by name, and `spn` over what is unwanted.

        The units stay as the model found them, since they are what the names refer to.
        """
        unwanted = self.unwanted(tiers, recordings)
        followed = {
            name: tier
            if name in (UNITS.name, NAMES.name, SPEAKERS.name, OTHER.name)
            else masked(tier, unwanted)
            for name, tier in tiers.items()
        }
        if self.voices:
            turns = self._turns(tiers, recordings)
            followed[SPEAKERS.name] = {name: joined(each) for name, each in turns.items()}
        return followed

    def _turns(self, tiers: Tiers, recordings: Sequence[Row]) -> Alignment:
        return _renamed(speaker_turns(tiers.get(SPEAKERS.name, {}), recordings), self.voices)


def unwanted_in(tier: Alignment) -> Alignment:
    """The rows that are `spn`."""
    return {name: [row for row in rows if row.label == SPOKEN_NOISE] for name, rows in tier.items()}


def lies_in(segment: Segment, stretches: Sequence[Segment]) -> bool:
    """Whether its middle is in one of these stretches, which are in order and do not overlap."""
    middle = (segment.start + segment.end) / 2
    after = bisect_right(stretches, middle, key=lambda stretch: stretch.start)
    return after > 0 and middle < stretches[after - 1].end


def masked(tier: Alignment, unwanted: Alignment) -> Alignment:
    """`tier` with `spn` for each sound whose middle lies in an `unwanted` stretch."""

    def mask(row: Segment, stretches: Sequence[Segment]) -> Segment:
        inside = row.label not in ("", SILENCE) and lies_in(row, stretches)
        return row._replace(label=SPOKEN_NOISE) if inside else row

    return {
        name: [mask(row, unwanted.get(name, ())) for row in rows] for name, rows in tier.items()
    }


def _renamed(tier: Alignment, labels: Mapping[str, str]) -> Alignment:
    return {
        name: [Segment(row.start, row.end, labels.get(row.label, row.label)) for row in rows]
        for name, rows in tier.items()
    }


def _apart(stretches: Sequence[Segment]) -> list[Segment]:
    """The same times, in order and with none covered twice."""
    apart: list[Segment] = []
    for stretch in sorted(stretches):
        reached = apart[-1].end if apart else 0.0
        if stretch.end > reached:
            apart.append(stretch._replace(start=max(stretch.start, reached)))
    return apart
