import itertools

import numpy as np
import pytest

from beerlike.searching import index as search_index
from beerlike.searching.index import GAP, Index, IndexedUtterance, Scaling, as_bytes, row_type
from beerlike.storage.spool import Spool


def vectors(sounds):
    return as_bytes(np.eye(5)[[int(sound) for sound in sounds]])


def index_of(unwanted=(), **speech):
    """Each digit is a row, and each utterance's rows begin at 1 s."""
    spool, entries, first = Spool(), [], 0
    for name, sounds in speech.items():
        rows = np.zeros(len(sounds) + 1, row_type(5))
        rows["time"] = [*range(1000, 1000 + 20 * len(sounds), 20), GAP]
        rows["vector"][:-1], rows["unwanted"][list(unwanted)] = vectors(sounds), True
        spool.append(rows)
        entries.append(IndexedUtterance(name, first, len(rows), ""))
        first += len(rows)
    return Index(
        spool, entries, Scaling([[0.0] * 5], [np.eye(5).tolist()]), "stamp", "ear", None, 0.02, []
    )


@pytest.mark.parametrize("block", [3, 8192])
def test_hits_do_not_overlap_or_leave_their_utterance(block, monkeypatch):
    monkeypatch.setattr(search_index, "_ROWS_AT_ONCE", block)
    index = index_of(a="00012300001223441", b="23000")
    hits = list(index.hits(vectors("123")))
    assert hits[:2] == [("a", 1.06, 1.12, 1.0), ("a", 1.2, 1.28, 1.0)]
    assert hits[2][:2] == ("b", 1.0)
    assert hits[2].score == pytest.approx(2 / 3, abs=1e-4)
    spans = sorted(hit[1:3] for hit in hits if hit.utterance == "a")
    assert all(before[1] <= after[0] for before, after in itertools.pairwise(spans))


@pytest.mark.parametrize(("unwanted", "found"), [([2], True), ([1, 2], False), ([3, 4], False)])
def test_a_quarter_of_a_hit_may_be_unwanted(unwanted, found):
    hits = index_of(unwanted, a="012340").hits(vectors("1234"))
    assert any(hit.score == 1 for hit in hits) == found


def test_a_row_counts_as_much_as_its_weight():
    hit = next(index_of(a="01240", b="04230").hits(vectors("123"), np.array([1.0, 1, 4])))
    assert (hit.utterance, round(hit.score, 2)) == ("b", 0.83)


@pytest.mark.parametrize("block", [3, 8192])
def test_what_the_best_hits_share_is_sought_too(block, monkeypatch):
    """Against the query alone, `odd` and `like` are each wrong in two rows."""
    monkeypatch.setattr(search_index, "_ROWS_AT_ONCE", block)
    others = dict.fromkeys("abc", "014301234")
    index = index_of(odd="010301034", like="014301034", **others, own="012301234")
    hits = list(itertools.islice(index.hits(vectors("012301234")), 6))
    assert [hit.utterance for hit in hits] == ["own", "a", "b", "c", "like", "odd"]
    assert hits[0].score == 1 > hits[1].score > 8 / 9


def test_a_damaged_index_or_one_of_another_version_counts_as_none(tmp_path, monkeypatch):
    path = tmp_path / "index"
    index_of(a="01230").save(path)
    assert next(Index.load(path).hits(vectors("123"))) == ("a", 1.02, 1.08, 1.0)
    with monkeypatch.context() as patch:
        patch.setattr(search_index, "VERSION", search_index.VERSION + 1)
        assert Index.load(path) is None
    path.write_bytes(b"\1" + path.read_bytes()[1:])
    assert Index.load(path) is None
