import pytest

from beerlike.core.blueprint import LoopSettings
from beerlike.corpus.load import Reader
from beerlike.errors import BeerlikeError
from beerlike.features.extract import extract_features
from beerlike.units.supervised.languages import Language
from tests.sounds import save


def test_words_without_a_lexicon_get_that_remedy(tmp_path):
    save(tmp_path / "take.wav")
    (tmp_path / "wav.scp").write_text("take take.wav\n")
    (tmp_path / "text").write_text("take bateau\n")
    source = Language.read(tmp_path / "wav.scp", Reader())
    assert (source.name, source.phones) == (tmp_path.name, {"bateau": 1})
    features = extract_features(source.corpus)
    with pytest.raises(BeerlikeError, match=r"no phone bateau.*is words, put a lexicon\.txt"):
        source.transcribed(features, LoopSettings().speech, {"b", "a", "t", "o"})
