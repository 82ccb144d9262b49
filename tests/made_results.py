"""A result folder made from the synthesiser's own labels, and ways to compare results."""

from collections import Counter

from beerlike.corpus.recordings_table import OK, Row, write_recordings
from beerlike.corpus.records import Recording, Utterance
from beerlike.corpus.synthetic import synthesise
from beerlike.formats.ctm import write_ctm
from beerlike.formats.table import write_table


def write_result(root, seconds=8, rename=lambda text: text):
    """Write root/data and root/out; `rename` changes every id, speaker, label and hint."""
    speech = synthesise(seconds)
    speech.write(root / "data")
    folder = root / "out"

    def renamed(alignment):
        return {
            rename(name): [
                row._replace(
                    label=row.label if row.label == "sil" else rename(row.label), confidence=0.75
                )
                for row in rows
            ]
            for name, rows in alignment.items()
        }

    rows = []
    for name, speaker in speech.speakers.items():
        recording = Recording(rename(name), root / "data" / "audio" / speaker / f"{name}.wav")
        duration = speech.phones[name][-1].end
        rows.append(
            Row(Utterance(rename(name), rename(speaker), recording), duration, OK, True, duration)
        )
    lost = Utterance(rename("lost"), "nobody", Recording("lost", root / "lost.wav"))
    write_recordings(folder, [*rows, Row(lost, 0, "empty", False, 0)])
    write_ctm(folder / "units.ctm", renamed(speech.phones))
    write_ctm(folder / "confidence.ctm", renamed(speech.phones), confidence=True)
    write_ctm(folder / "words.ctm", renamed(speech.words))
    phones = sorted({row.label for rows in speech.phones.values() for row in rows} - {"sil"})
    words = Counter(row.label for rows in speech.words.values() for row in rows).most_common()
    tables = {
        "units": (("unit", "ipa"), [(rename(phone), rename(f"/{phone}/")) for phone in phones]),
        "epochs": (("epoch", "elbo"), [(1, -3.0), (2, -2.0), (3, -1.5)]),
        "lexicon": (
            ("word", "count", "units", "variants"),
            [(rename(word), count, rename(word), rename(word)) for word, count in words],
        ),
        "embeddings": (
            ("kind", "name", "language", "x", "y"),
            [
                (kind, rename(phone), rename("tongue"), index, index**2 % 7 + (kind == "unit"))
                for kind in ("unit", "phone")
                for index, phone in enumerate(phones)
            ],
        ),
    }
    for name, (header, cells) in tables.items():
        write_table(folder / f"{name}.tsv", header, cells)
    return folder, speech


def contents(folder):
    """Every file under `folder`, by its name there."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def agreement(first, second):
    """The share of times at which two results have the same unit."""
    same = [
        min(one.end, other.end) - max(one.start, other.start)
        for name, segments in first.units.items()
        for one in segments
        for other in second.units[name]
        if one.label == other.label and one.start < other.end and other.start < one.end
    ]
    return sum(same) / sum(segments[-1].end for segments in first.units.values())
