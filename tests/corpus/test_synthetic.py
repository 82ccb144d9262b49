import numpy as np
import soundfile

from beerlike.corpus.synthetic import synthesise
from beerlike.formats.kaldi import read_keyed, read_transcripts
from beerlike.formats.labels import read_labels
from beerlike.formats.lexicon import read_lexicon


def test_the_files_agree_with_one_another(tmp_path):
    synthesise(8, speakers=2).write(tmp_path)
    phones, lexicon = read_labels(tmp_path / "phones.ctm"), read_lexicon(tmp_path / "lexicon.txt")
    paths = read_keyed(tmp_path / "wav.scp")
    for name, words in read_transcripts(tmp_path / "text").items():
        spoken = [segment.label for segment in phones[name] if segment.label != "sil"]
        assert spoken == [phone for word in words for phone in lexicon[word][0]]
        assert soundfile.info(tmp_path / paths[name].value).duration == phones[name][-1].end
    assert sum(segments[-1].end for segments in phones.values()) >= 8
    assert len({entry.value for entry in read_keyed(tmp_path / "utt2spk").values()}) == 2


def test_the_sound_changes_where_the_labels_do():
    speech = synthesise(10)
    for name, (waveform, rate) in speech.audio.items():
        loud = np.flatnonzero(abs(waveform) > 0.01) / rate
        assert abs(loud[-1] - speech.words[name][-1].end) < 0.015


def test_the_seed_changes_what_is_said_and_the_language_its_words():
    first, again, other = synthesise(1), synthesise(1), synthesise(1, seed=1)
    assert np.array_equal(first.audio["speaker1_0000"][0], again.audio["speaker1_0000"][0])
    assert (first.lexicon == other.lexicon, first.phones == other.phones) == (True, False)
    assert synthesise(1, language=1).lexicon != first.lexicon
