import beerlike
from beerlike.corpus.synthetic import synthesise
from beerlike.features import analysis


def test_voices_units_draft_and_tones_share_one_decoding(tmp_path, monkeypatch):
    monkeypatch.setenv("BEERLIKE_CACHE", str(tmp_path))
    heard, decode = [], analysis.decode_content
    monkeypatch.setattr(
        analysis, "decode_content", lambda *given: heard.append(1) or decode(*given)
    )
    first, later = synthesise(4).audio, synthesise(1, seed=1).audio
    result = beerlike.discover(first, epochs=1, tones=2, config={"features": {"bins": 30}})
    assert len(heard) == len(first)
    assert "tones" in beerlike.decode(result.model, later).tiers
    assert len(heard) == len(first) + len(later)
