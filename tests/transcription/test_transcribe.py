import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pympi
import pytest

import beerlike
from beerlike.corpus.load import Reader
from beerlike.corpus.synthetic import synthesise
from beerlike.corpus.transcripts.documents import read_document
from beerlike.corpus.transcripts.load import load_transcripts
from beerlike.encoders.networks import Student
from beerlike.formats.ctm import read_ctm
from beerlike.formats.kaldi import read_transcripts
from beerlike.formats.table import read_table
from beerlike.formats.textgrid import read_textgrid
from beerlike.scoring.text import text_errors
from beerlike.transcription import Offers
from beerlike.transcription import training as transcription
from beerlike.transcription.learning_on import can_learn_on
from beerlike.transcription.letter_training import SpeltClip
from tests.elan import elan
from tests.stories import story
from tests.tiny_encoders import tiny_recogniser

QUICK = {"effort": 0.01, "rounds": 1}


def said(speech, name):
    return " ".join(word.label for word in speech.words[name])


def phrases(words):
    return [(own[0][0] - 0.1, own[-1][1] + 0.1, " ".join(w[2] for w in own)) for own in words]


@pytest.fixture(scope="module")
def encoder(tmp_path_factory):
    return tiny_recogniser(tmp_path_factory.mktemp("encoder"))


@pytest.fixture(scope="module")
def drafted(tmp_path_factory):
    """Two minutes, of which the last ten utterances have no text, and the first a wrong one."""
    speech, folder = synthesise(120), tmp_path_factory.mktemp("drafted")
    names = list(speech.audio)
    lines = [f"{name} {said(speech, name).capitalize()}.\n" for name in names[1:-10]]
    (speech.write(folder / "in") / "text").write_text(
        f"{names[0]} {said(speech, names[-1])}\n" + "".join(lines)
    )
    config = {"effort": 0.15, "rounds": 1}
    beerlike.transcribe(folder / "in", folder / "out", encoder="shipped", config=config)
    return speech, names, folder / "out"


def test_the_rest_is_drafted_and_the_errors_are_stated(drafted):
    speech, names, out = drafted
    drafts = read_transcripts(out / "text")
    assert drafts.keys() == set(names[-10:])
    assert text_errors((said(speech, name), " ".join(drafts[name])) for name in drafts).cer < 15

    rows = read_table(out / "phrases.tsv")
    assert list(rows[0]) == ["id", "start", "end", "speaker", "text", "confidence", "origin"]
    assert {row["id"] for row in rows if row["origin"] == "given"} == set(names[:-10])
    assert all(row["speaker"] == speech.speakers[row["id"]] for row in rows)
    (stated,), held_out = read_table(out / "quality.tsv"), read_table(out / "held_out.tsv")
    errors = text_errors((row["text"], row["draft"]) for row in held_out)
    assert float(stated["cer"]) == pytest.approx(errors.cer, abs=0.06)
    real = text_errors((said(speech, name), " ".join(drafts[name])) for name in drafts).cer
    assert float(stated["draft_cer"]) == pytest.approx(real, abs=8)
    assert {row["recording"] for row in read_table(out / "estimates.tsv")} == drafts.keys()
    assert read_table(out / "misfits.tsv")[0]["id"] == names[0]
    assert {row["id"] for row in read_table(out / "next.tsv")} <= drafts.keys()


def test_words_are_timed_and_can_be_searched_for(drafted):
    speech, names, out = drafted
    words, misses = read_ctm(out / "words.ctm"), []
    assert words.keys() == read_ctm(out / "phones.ctm").keys() == set(names)
    for name in names[1:-10]:
        found = [word for word in words[name] if word.label != "sil"]
        assert [word.label for word in found] == said(speech, name).split()
        misses += [abs(a.start - b.start) for a, b in zip(found, speech.words[name], strict=True)]
    assert np.median(misses) < 0.04

    word, sound = speech.words[names[1]][1], next(out.parent.rglob(f"{names[1]}.wav"))
    best = beerlike.search(out, sound, start=word.start, end=word.end)[0]
    assert best.utterance == names[1] and abs(best.start - word.start) < 0.1


def test_a_new_story_is_cut_at_its_pauses(drafted, tmp_path, cli):
    truth = phrases(story(synthesise(36, seed=1), tmp_path / "story.wav"))
    assert cli("decode", drafted[2], tmp_path / "story.wav", "-o", tmp_path / "out")[0] == 0
    rows = read_table(tmp_path / "out/phrases.tsv")
    times = [(float(row["start"]), float(row["end"])) for row in rows]
    np.testing.assert_allclose(times, [each[:2] for each in truth], atol=0.25)
    text = " ".join(read_transcripts(tmp_path / "out/text")["story"])
    assert text == " ".join(row["text"] for row in rows)
    assert text_errors([(" ".join(each[2] for each in truth), text)]).cer < 15


def test_a_drafted_word_is_found_by_its_spelling_and_by_its_sound(drafted, tmp_path):
    _, names, out = drafted
    drafts = read_ctm(out / "words.ctm")[names[-1]]
    word = max((row for row in drafts if row.label != "sil"), key=lambda row: len(row.label))
    hits = beerlike.search(out, text=word.label.upper(), top=500, html=tmp_path / "hits.html")
    assert (names[-1], word.start, pytest.approx(word.end, abs=0.01), 1) in hits
    assert f"<mark>{word.label}</mark>" in (tmp_path / "hits.html").read_text("utf-8")
    sound = next((out.parent / "in").rglob(f"{names[-1]}.wav"))
    hit, *_ = beerlike.search(out, sound, start=word.start, end=word.end)
    assert (hit.utterance, hit.score) == (names[-1], 1)


def test_offers_go_on_from_what_is_typed(drafted):
    speech, names, out = drafted
    offers, pairs = Offers(out), []
    for name in names[-10:-6]:
        text, phrase = said(speech, name), (name, 0, speech.words[name][-1].end + 0.2)
        for typed in ("", text[:1].upper(), text[: len(text) // 2], text.split()[0] + ","):
            pairs.append((text, typed + offers.rest(*phrase, typed)))
    assert text_errors(pairs).cer < 10
    first, second = text.split()[:2]
    assert offers.rest(*phrase, first).startswith(f" {second[0]}")
    assert offers.rest(*phrase, f"{first} ").startswith(second[0])
    assert offers.rest(*phrase, f"{text}.") == offers.rest(*phrase, text * 99) == ""
    assert offers.rest(name, 500, 501, "") == offers.rest(name, 1, 1, "") == ""
    with pytest.raises(beerlike.BeerlikeError, match="has no recording 'other'"):
        offers.hear("other", 0, 1)


def test_a_corrected_word_is_known_in_the_next_offer(drafted):
    """A name that falls apart, in a phrase with a letter that no transcript had."""
    speech, names, out = drafted
    offers, mended = Offers(out), 0
    for name in names[-10:]:
        phrase = name, 0, speech.words[name][-1].end + 0.2
        offers.know([])
        joined = "".join(offers.rest(*phrase, "").split()[:2])
        offers.know([f"{joined.capitalize()}, ŵ!"])
        mended += offers.rest(*phrase, "").startswith(joined)
    assert mended >= 5


def test_learning_on_takes_new_letters_and_is_tested_only_on_what_is_new(drafted, tmp_path):
    speech, names, first = drafted
    source, out = (shutil.copytree(first.parent / each, tmp_path / each) for each in ("in", "out"))
    lines = read_transcripts(source / "text") | {n: said(speech, n).split() for n in names[-10:-3]}
    lines[names[-4]].append("ŵ")
    lines[names[1]] = lines[names[1]][:-1]  # Its sentence is new, but its sound has been learnt.
    (source / "text").write_text("".join(f"{n} {' '.join(each)}\n" for n, each in lines.items()))
    before = read_table(out / "held_out.tsv")
    result = beerlike.transcribe(source, out)
    assert len(result.epochs) == 1 and "ŵ" in result.model.names
    drafts = read_transcripts(out / "text")
    assert text_errors((said(speech, n), " ".join(drafts[n])) for n in names[-3:]).cer < 15
    tried = {row["id"]: row["draft"] for row in read_table(out / "held_out.tsv")}
    kept = {row["id"]: row["draft"] for row in before if row["id"] != names[1]}
    assert tried.keys() == {*names[-10:-3], *kept} and kept.items() <= tried.items()

    clips = [SpeltClip(clip, []) for clip in result.model.schooling.learnt]
    twice = [each._replace(clip=each.clip._replace(utterance="other")) for each in clips]
    fits = partial(can_learn_on, result.model, result.model.encoder)
    assert fits(clips) and not fits(clips[len(clips) // 5 :]) and not fits(clips + twice)


@pytest.fixture
def project(encoder, tmp_path):
    """A story whose first half is in an ELAN file, and barely trained drafts of the rest."""
    truth = phrases(story(synthesise(30, seed=2), tmp_path / "in/story.wav"))
    tiers = {"tx": truth[:6], "words": [(*truth[0][:2], "my own"), (*truth[1][:2], "tier")]}
    tiers["translation"] = [(start, end, "A <story>.") for start, end, _ in truth[:6]]
    elan(tmp_path / "in/story.eaf", tiers, "story.wav", speakers=["Ana"])
    beerlike.transcribe(tmp_path / "in", tmp_path / "out", encoder=encoder, config=QUICK)
    return truth


def texts(folder, origin):
    return [row["text"] for row in read_table(folder / "phrases.tsv") if row["origin"] == origin]


def test_corrections_come_back_from_elan(project, encoder, tmp_path, monkeypatch):
    out, given = tmp_path / "out", [each[2] for each in project[:6]]
    assert texts(out, "given") == given and (out / "text").read_text() == ""
    beerlike.export(out, "eaf", tmp_path / "first")
    own, exported = (pympi.Eaf(tmp_path / place / "story.eaf") for place in ("in", "first"))
    for tier in own.get_tier_names():
        assert exported.get_annotation_data_for_tier(tier) == own.get_annotation_data_for_tier(tier)
    assert exported.tiers.keys() - own.tiers.keys() == {
        "draft",
        "confidence",
        "words-2",
        "speakers",
    }
    (start, end, _), *others = sorted(exported.get_annotation_data_for_tier("draft"))
    assert [each[2] for each in others] == texts(out, "draft")[1:] != []

    exported.remove_annotation("draft", (start + end) // 2)
    exported.add_annotation("draft", start, end, project[6][2] + ".")
    exported.add_linguistic_type("note", "Symbolic_Association", timealignable=False)
    exported.add_tier("notes", "note", parent="draft")
    exported.add_ref_annotation("notes", "draft", sum(others[0][:2]) // 2, "ask her")
    exported.remove_tier("words-2")
    (tmp_path / "first/story.eaf").unlink()
    exported.to_file(str(tmp_path / "first/story.eaf"))
    monkeypatch.setattr(Student, "forward", None)  # Nothing may be encoded again.
    beerlike.transcribe(tmp_path / "first", out, encoder=encoder, config=QUICK)
    given.append(project[6][2] + ".")
    assert texts(out, "given") == given
    assert "unknown" not in {row["speaker"] for row in read_table(out / "phrases.tsv")}

    beerlike.export(out, "eaf", tmp_path / "second")
    again = pympi.Eaf(tmp_path / "second/story.eaf")
    assert again.get_annotation_data_for_tier("notes")[0][:3] == (*others[0][:2], "ask her")
    assert len(again.get_annotation_data_for_tier("draft")) == len(texts(out, "draft"))
    assert list(load_transcripts(tmp_path / "second", Reader()).texts()) == given


def test_corrections_come_back_from_praat(project, tmp_path):
    beerlike.export(tmp_path / "out", "textgrid", tmp_path / "praat")
    shutil.copy(tmp_path / "in/story.wav", tmp_path / "praat")
    grid, given = tmp_path / "praat/story.TextGrid", [each[2] for each in project[:6]]
    names = [tier.name for tier in read_textgrid(grid)]
    assert names[:4] == ["default", "tx", "words", "translation"]
    assert names[4:] == ["draft", "confidence", "phones", "words-2", "speakers", "beerlike"]
    assert list(load_transcripts(grid.parent, Reader()).texts()) == given
    before, name, after = grid.read_text().partition('name = "draft"')
    first = texts(tmp_path / "out", "draft")[0]
    grid.write_text(before + name + after.replace(f'"{first}"', '"mended"', 1))
    assert list(load_transcripts(grid.parent, Reader()).texts()) == [*given, "mended"]
    for form in ("audacity", "csv", "jsonl"):
        beerlike.export(tmp_path / "out", form, tmp_path / form)
    assert "mended" in (tmp_path / "audacity/given/story.txt").read_text()
    assert (
        texts(tmp_path / "out", "draft")[-1] in (tmp_path / "audacity/draft/story.txt").read_text()
    )


def test_a_stopped_run_goes_on_and_another_is_refused(project, encoder, tmp_path, monkeypatch):
    def run(**options):
        options = {"encoder": encoder, "config": QUICK} | options
        return beerlike.transcribe(tmp_path / "in", tmp_path / "again", **options)

    one_round, calls = transcription._round, []

    def interrupted(progress, *rest):
        calls.append(len(progress.rounds))
        if calls == [0, 1]:
            raise KeyboardInterrupt
        return one_round(progress, *rest)

    monkeypatch.setattr(transcription, "_round", interrupted)
    with pytest.raises(KeyboardInterrupt):
        run()
    assert run().tables["phrases"] == run().tables["phrases"]
    assert calls == [0, 1, 1]
    for name in ("phrases.tsv", "model.safetensors"):
        assert (tmp_path / "again" / name).read_bytes() == (tmp_path / "out" / name).read_bytes()
    with pytest.raises(beerlike.BeerlikeError, match="differ in settings"):
        run(seed=1)


def test_letters_and_more_text_are_used(encoder, tmp_path, caplog):
    speech = synthesise(8)
    (first, *_), folder = speech.audio, speech.write(tmp_path / "in")
    (folder / "text").write_text(f"{first} Xangá [laughs] nga-ha\n")
    (tmp_path / "letters").write_text("ng ŋ\nx k s\nh -\n")
    (tmp_path / "list").write_text("angá\nzoo\n")
    files = {"letters": tmp_path / "letters", "text": tmp_path / "list"}
    result = beerlike.transcribe(folder, encoder=encoder, config=QUICK, **files)
    sounds = [each.label for each in result.tiers["phones"][first] if each.label != "sil"]
    assert sounds == ["k", "s", "a", "ŋ", "á", "spn", "ŋ", "a", "a"]
    model = result.model
    assert model.alphabet.text(model.text[1:6]) == "angá"
    assert "1 of its 2 words" in caplog.text and "too few phrases" in caplog.text


def test_speech_with_no_transcript_is_refused(tmp_path, cli):
    story(synthesise(2), tmp_path / "in/story.wav")
    code, message = cli("transcribe", tmp_path / "in", "-o", tmp_path / "out")
    assert code == 1 and "has no transcript to learn from" in message
    assert not (tmp_path / "out").exists()


def test_what_an_earlier_release_stored_still_opens():
    """A very small transcriber, its drafts of `synthesise(4)`, and an export with one mended."""
    stored = Path(__file__).parents[1] / "stored" / "drafts"
    drafts = beerlike.decode(stored, synthesise(4).audio).tables["phrases"]
    expected = [row["text"] for row in read_table(stored / "phrases.tsv")]
    assert text_errors(zip(expected, (row["text"] for row in drafts), strict=True)).cer < 10
    document = read_document(stored / "story.eaf")
    assert [row.label for row in document.corrected[0].segments] == ["mended"]
    assert [row.label for row in document.drafts[0].segments] == ["left alone"]
