import os
from datetime import UTC, datetime
from pathlib import PureWindowsPath

import pympi
import pytest

from beerlike.errors import BeerlikeError
from beerlike.formats.elan import media_url, read_elan
from beerlike.formats.elan_editor import format_elan
from beerlike.formats.segments import Segment
from beerlike.formats.tiers import Tier
from beerlike.storage.atomic import write_text

TIERS = {
    "units": [Segment(0, 0.21, "sil"), Segment(0.21, 2, '<b> & "ø"')],
    "words": [Segment(0, 2, "007")],
}


def write_elan(path, tiers, media):
    write_text(path, format_elan(tiers, media, path.parent, datetime.now(UTC)))


def document(times, *tiers, header=""):
    slots = "".join(
        f'<TIME_SLOT TIME_SLOT_ID="t{index}"'
        + ("/>" if time is None else f' TIME_VALUE="{time}"/>')
        for index, time in enumerate(times)
    )
    return (
        f'<?xml version="1.0" encoding="UTF-8"?><ANNOTATION_DOCUMENT><HEADER>{header}</HEADER>'
        f"<TIME_ORDER>{slots}</TIME_ORDER>{''.join(tiers)}</ANNOTATION_DOCUMENT>"
    )


def tier(name, parent, **spans):
    items = "".join(
        f'<ANNOTATION><ALIGNABLE_ANNOTATION ANNOTATION_ID="{label}" TIME_SLOT_REF1="t{first}" '
        f'TIME_SLOT_REF2="t{last}"><ANNOTATION_VALUE>{label}</ANNOTATION_VALUE>'
        "</ALIGNABLE_ANNOTATION></ANNOTATION>"
        for label, (first, last) in spans.items()
    )
    link = f'PARENT_REF="{parent}"' if parent else ""
    return f'<TIER TIER_ID="{name}" {link}>{items}</TIER>'


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "a.eaf").write_text(text, encoding=encoding)
    return {
        name: {segment.label: segment[:2] for segment in segments}
        for name, segments in read_elan(tmp_path / "a.eaf")
    }


def test_untimed_slots_share_their_parents_span_level_by_level(tmp_path):
    phones = tier("phones", "words", a=(0, 1), b=(1, 2), c=(2, 3), d=(3, 4))
    words = tier("words", "phrases", abc=(0, 3), last=(3, 4))
    text = document([0, None, None, None, 1200], phones, words, tier("phrases", None, all=(0, 4)))
    tiers = read(tmp_path, text)
    assert tiers["words"] == {"abc": (0, 0.6), "last": (0.6, 1.2)}
    assert tiers["phones"] == {"a": (0, 0.2), "b": (0.2, 0.4), "c": (0.4, 0.6), "d": (0.6, 1.2)}


def test_an_unchained_untimed_slot_lies_between_its_neighbours(tmp_path):
    text = document([0, None, None, 900], tier("phones", None, a=(0, 1), b=(2, 3)))
    assert read(tmp_path, text)["phones"] == {"a": (0, 0.3), "b": (0.6, 0.9)}


def test_times_count_from_the_origin_of_the_sound(tmp_path):
    header = (
        '<MEDIA_DESCRIPTOR MIME_TYPE="video/mp4" TIME_ORIGIN="5000"/>'
        '<MEDIA_DESCRIPTOR MIME_TYPE="audio/x-wav" TIME_ORIGIN="210"/>'
    )
    text = document([0, 100], tier("phones", None, a=(0, 1)), header=header)
    assert read(tmp_path, text)["phones"] == {"a": (0.21, 0.31)}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_the_declared_encoding_may_be_wrong(tmp_path, encoding):
    text = document([0, 100], tier("phones", None, é=(0, 1)))
    assert read(tmp_path, text, encoding)["phones"] == {"é": (0, 0.1)}


def test_symbolic_tiers_share_their_parents_span_in_linked_order(tmp_path):
    def symbolic(name, parent, *links):
        items = "".join(
            f'<ANNOTATION><REF_ANNOTATION ANNOTATION_ID="{label}" ANNOTATION_REF="{owner}"'
            + (f' PREVIOUS_ANNOTATION="{previous}">' if previous else ">")
            + f"<ANNOTATION_VALUE>{label}</ANNOTATION_VALUE></REF_ANNOTATION></ANNOTATION>"
            for label, owner, previous in links
        )
        return f'<TIER TIER_ID="{name}" PARENT_REF="{parent}">{items}</TIER>'

    gloss = symbolic("gloss", "parts", ("B", "b", None))
    parts = symbolic("parts", "words", ("c", "abc", "b"), ("a", "abc", None), ("b", "abc", "a"))
    tiers = read(tmp_path, document([100, 400], gloss, parts, tier("words", None, abc=(0, 1))))
    assert tiers["parts"] == {"a": (0.1, 0.2), "b": (0.2, 0.3), "c": (0.3, 0.4)}
    assert tiers["gloss"] == {"B": (0.2, 0.3)}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (document([0, 1], tier("phones", None, a=(0, 1)))[:-30], "line 1"),
        (document([0, None], tier("phones", None, a=(0, 1))), "'t1' has no time"),
        (document([0, 1], tier("phones", None, a=(0, 7))), "'t7' has no time"),
        (document([0, 1], tier("a", "b"), tier("b", "a")), "depends on itself"),
        ("<html/>", "'html' document"),
    ],
)
def test_a_damaged_file_is_named_with_its_cause(tmp_path, text, cause):
    with pytest.raises(BeerlikeError, match=rf"a\.eaf: .*{cause}"):
        read(tmp_path, text)


def test_we_and_pympi_read_what_we_write(tmp_path):
    path, media = tmp_path / "elan" / "a.eaf", tmp_path / "l'été #2.wav"
    write_elan(path, TIERS, media)
    assert read_elan(path) == list(map(Tier, TIERS, TIERS.values()))
    theirs = pympi.Eaf(str(path))
    assert theirs.get_annotation_data_for_tier("units") == [
        (0, 210, "sil"),
        (210, 2000, '<b> & "ø"'),
    ]
    assert theirs.media_descriptors[0]["RELATIVE_MEDIA_URL"] == "../l'été #2.wav"
    for name in TIERS:
        kind = theirs.get_parameters_for_tier(name)["LINGUISTIC_TYPE_REF"]
        assert theirs.linguistic_types[kind]["TIME_ALIGNABLE"] == "true"


def test_elan_finds_the_sound_that_we_link_to(tmp_path):
    """ELAN's ElanFrame2.checkMedia opens what follows the first colon, and decodes nothing.

    So such names win over the schema, whose anyURI would have them escaped. By the comment on its
    FileUtility.pathToURLString, a share has two slashes where a drive has three.
    """
    media = tmp_path / "story [1] #2 50%?.wav"
    media.touch()
    write_elan(tmp_path / "elan" / "a.eaf", TIERS, media)
    (link,) = pympi.Eaf(str(tmp_path / "elan" / "a.eaf")).media_descriptors
    assert os.path.samefile(link["MEDIA_URL"].partition(":")[2], media)
    assert os.path.samefile(tmp_path / "elan" / link["RELATIVE_MEDIA_URL"], media)
    assert media_url(PureWindowsPath(r"\\server\field\a b.wav")) == "file://server/field/a b.wav"
    assert media_url(PureWindowsPath(r"C:\field\a b.wav")) == "file:///C:/field/a b.wav"


@pytest.mark.skipif("ELAN_SCHEMA" not in os.environ, reason="ELAN_SCHEMA names no EAFv3.0.xsd")
@pytest.mark.parametrize("media", [None, "l'été à Pointe Noire & Ouesso.flac"])
def test_what_we_write_fits_elans_schema(tmp_path, media):
    from lxml import etree

    tiers = TIERS | {"control": [Segment(0, 2, "\x01")]}
    write_elan(tmp_path / "a.eaf", tiers, media and tmp_path / media)
    schema = etree.XMLSchema(file=os.environ["ELAN_SCHEMA"])
    assert schema.validate(etree.parse(tmp_path / "a.eaf")), schema.error_log
