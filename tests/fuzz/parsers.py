"""Each parser that we wrote, as a function of a file, with samples for a fuzzer to start from.

Whatever the file holds, `parse` must return quickly and in little memory.
"""

import io
import struct
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from beerlike.corpus.load import Reader
from beerlike.corpus.pronouncing import Dictionary
from beerlike.corpus.records import StoredMatrix
from beerlike.corpus.spelling import Spelling
from beerlike.corpus.transcripts.load import load_transcripts
from beerlike.errors import BeerlikeError
from beerlike.features.matrices import read_ready_made
from beerlike.formats.audio.files import open_audio
from beerlike.formats.audio.stream import UnusableAudio
from beerlike.formats.elan_editor import format_elan
from beerlike.formats.grammar import read_grammar
from beerlike.formats.labels import read_labels
from beerlike.formats.letters import read_letters
from beerlike.formats.lexicon import read_lexicon
from beerlike.formats.segments import Segment
from beerlike.formats.symbols import has_times, read_utterances
from beerlike.formats.text import read_text
from beerlike.formats.textgrid import format_textgrid

SAID = "Ha'a, t͡sʰi˩˥ [rit] «ᵐba-ni» ma55 l'eau… xxx 12 Σοφός ba?a ga\u0302\u00adteau(s)"
SAID += " ‘k’a.’ //a 船。ሁ፡ aSa ???"
WORDS = {"ha'a": [("h", "a")], "l'": [("l",)], "eau": [("o",)], "-ni": [("n", "i")]}
ROWS = [Segment(0, 0.5, ""), Segment(0.5, 1, 'ø "a" b')]
TEXTGRID = format_textgrid({"phones": ROWS, "tx@Ana": ROWS}, 1).encode()
ELAN = format_elan({"tx": ROWS}, Path("/take.wav"), Path("/"), datetime.now(UTC)).encode()
DEPENDENT_ELAN = b"""<ANNOTATION_DOCUMENT><HEADER><MEDIA_DESCRIPTOR MEDIA_URL="file:///C:/take.wav"
TIME_ORIGIN="20"/></HEADER><TIME_ORDER><TIME_SLOT TIME_SLOT_ID="1" TIME_VALUE="0"/><TIME_SLOT
TIME_SLOT_ID="2"/><TIME_SLOT TIME_SLOT_ID="3" TIME_VALUE="900"/></TIME_ORDER><TIER TIER_ID="tx"
PARTICIPANT="Ana"><ANNOTATION><ALIGNABLE_ANNOTATION ANNOTATION_ID="a" TIME_SLOT_REF1="1"
TIME_SLOT_REF2="2"><ANNOTATION_VALUE>ba</ANNOTATION_VALUE></ALIGNABLE_ANNOTATION></ANNOTATION>
</TIER><TIER TIER_ID="ft" PARENT_REF="tx"><ANNOTATION>
<REF_ANNOTATION ANNOTATION_ID="b" ANNOTATION_REF="a"/>
<REF_ANNOTATION ANNOTATION_ID="c" ANNOTATION_REF="a" PREVIOUS_ANNOTATION="b"/></ANNOTATION></TIER>
</ANNOTATION_DOCUMENT>"""


class Parser(NamedTuple):
    file_name: str
    read: Callable[[Path], object]
    samples: list[bytes]


def parse(name, content, folder):
    """Raises only what a user would see as a traceback."""
    path = folder / PARSERS[name].file_name
    path.write_bytes(content)
    with suppress(BeerlikeError):
        PARSERS[name].read(path)


def labels(path):
    for segments in read_labels(path, "1").values():
        assert all(0 <= row.start < row.end < np.inf for row in segments)


def transcript(path):
    (path.parent / "take.wav").touch()
    corpus, _ = load_transcripts(path.parent, Reader()).cut()
    assert all(np.isfinite([each.start, each.end or 0]).all() for each in corpus.utterances)


def labels_and_transcript(path):
    with suppress(BeerlikeError):
        labels(path)
    transcript(path)


def typed(path):
    lines = read_text(path).split("\n")
    spelling = Spelling.of(lines, {"ng": ("ŋ",), "h": (), "S": ("ʃ",), ".": ("ʔ",)})
    for word in (word for line in lines for word in spelling.words(line)):
        assert word.pronunciations[0] and word.text.split() == [word.text]
    for line in lines:
        Dictionary(WORDS).words(line)
    if not has_times(path):
        read_utterances(path)
    transcript(path)


def dictionary(path):
    entries = read_lexicon(path)
    assert all(sounds and all(sounds) for variants in entries.values() for sounds in variants)
    Dictionary(entries).words(SAID)


def letters(path):
    Spelling.of([SAID], read_letters(path)).entries([SAID])


def sound(path):
    # The caller makes a file's status of UnusableAudio.
    with path.open("rb", buffering=0) as file, suppress(UnusableAudio):
        assert all(block.ndim == 2 for block in open_audio(file).blocks)


def matrix(path):
    read_ready_made(StoredMatrix(path), 0.01)


def encoded(form, subtype, **options):
    file = io.BytesIO()
    soundfile.write(file, np.eye(24, 2) / 2, 16000, subtype, format=form, **options)
    return file.getvalue()


def texts(*samples):
    return [sample.encode() for sample in samples]


PARSERS = {
    "textgrid": Parser(
        "take.TextGrid",
        labels_and_transcript,
        [
            TEXTGRID,
            b'"ooTextFile" "Collection" 1 "TextGrid" "a" 0 1 <exists> 1 "TextTier" "" 0 1 1 1/2 ""',
            b'"Praat chronological TextGrid text file" 0 1 1 "IntervalTier" "tx" 0 1 1 0 1 "\\o/"',
            b"ooBinaryFile\x08TextGrid%b\1\0\0\0\1\x0cIntervalTier\0\2tx%b\0\0\0\1%b\xff\xff\0\1\0a"
            % (3 * (struct.pack(">dd", 0, 1),)),
        ],
    ),
    "elan": Parser("take.eaf", labels_and_transcript, [ELAN, DEPENDENT_ELAN]),
    "labels": Parser(
        "take.txt",
        labels_and_transcript,
        texts(
            ";; a CTM\ntake 1 0.0 0,5 a 0.9\ntake 1 0.5 1e0 ø\n",
            "0.0\t0.5\tba na\n\\\t20\t300\n0.7\t1.0\tki\n",
            "tx\tAna\t00:00:00.100\t0.1\t00:00:01.000\t1.0\tba\n",
            'Begin Time - msec\tEnd Time - msec\ttx\n100\t900\t"ba"\n',
        ),
    ),
    "layouts": Parser(
        "take.txt",
        transcript,
        texts(
            "A story\n\nStart (ms);End;Speaker;Text;Notes\n200;900;Ana;ba;it\n",
            "0.2\t0:01.5\tAna\tba na\n2\t3\tBen\tki\n",
            "\\_sh v3\n\\ref 1\n\\ELANBegin 0.2\n\\ELANEnd 1\n\\tx ba\n\\ft it\n",
            "Title: A story\nSpeaker: Ana\n\n1. [0:01] Ana: ya.a ba.\n2. - Ben: ki\n# End\n",
        ),
    ),
    "subtitles": Parser(
        "take.srt",
        transcript,
        texts(
            "1\n00:00:00,200 --> 00:00:01,000\nAna: <i>ba</i>\n",
            "WEBVTT\n\n00:00.200 --> 00:01.000\n<v Ana>ba&amp;\n\nNOTE a\n",
        ),
    ),
    "timit": Parser("take.phn", labels, texts("0 3050 h#\n3050 4559 sh\n")),
    "transcript": Parser(
        "text", typed, texts(f"take {SAID}\nu2 Ba.\nu3 ngá\n", "take.wav (( a b ))\n")
    ),
    "dictionary": Parser(
        "lexicon.txt",
        dictionary,
        texts(
            ";;; CMU\nHA'A  HH AA1 # note\nHA'A(2)  HH AH0\nL [l] l\n",
            "eau\t0.99\t0.1\t1.0\t1.0\to\nde\td 2\tof\n",
            'word,gloss,ipa\n"l\'eau",water,"/lo/, [ˈt͡sʰo]"\n',
            "{ha a} {{h WB} a {a WB}}\n",
            "eau;ø̃ɲa\nba;bɔ\n",
        ),
    ),
    "letters": Parser(
        "letters.txt",
        letters,
        texts("letter\tsound\nng\nts\t/t͡s/\nh\t-\n", "A a # note\n' = ʔ\n", "a, b, ng, 55, ?, é"),
    ),
    "grammar": Parser(
        "my.grammar",
        read_grammar,
        texts(
            'adapt: Word M # a\nS -> Word+\nWord -> M* Vowel | "a" N?\nM → Unit+\nN --> M N | M\n'
        ),
    ),
    "wav": Parser(
        "take.wav",
        sound,
        [
            b"ID3\3\0\0\0\0\0\0" + encoded("WAV", "ULAW") + b"LIST\4\0\0\0INFO",
            encoded("WAV", "PCM_16", endian="BIG"),
            encoded("WAVEX", "PCM_24"),
            encoded("RF64", "FLOAT"),
        ],
    ),
    "aiff": Parser(
        "take.aiff",
        sound,
        [encoded("AIFF", "PCM_24"), encoded("AIFF", "PCM_16", endian="LITTLE")],
    ),
    "ogg": Parser("take.opus", sound, [encoded("OGG", "OPUS")]),
    "matrix": Parser(
        "feats.ark",
        matrix,
        [
            b" [\n 1 2\n 3 -1e10 ]\n",
            b"\0BFM " + struct.pack("<bibi2f", 4, 2, 4, 1, 1, 2),
            b"\0BDM " + struct.pack("<bibid", 4, 1, 4, 1, 1),
            b"\0BCM " + struct.pack("<ffii4H2B", 0, 1, 2, 1, 0, 1, 2, 3, 4, 200),
            b"\0BCM2 " + struct.pack("<ffiiH", 0, 1, 1, 1, 9),
        ],
    ),
}
