"""The benchmark of reading audio still runs, and checks its answers. Its times are not judged."""

import pytest

from benchmarks import audio, speech
from benchmarks.workload import Workload


def test_it_reports_unless_a_decoder_disagrees(monkeypatch):
    monkeypatch.setattr(speech, "SYNTHETIC_SECONDS", 1)
    assert "x decoding with" in list(audio.against_decoding(Workload(None)))[-1]
    true = audio.with_soundfile
    monkeypatch.setattr(audio, "with_soundfile", lambda path: (-true(path)[0], 16_000))
    with pytest.raises(SystemExit, match="disagree"):
        list(audio.against_decoding(Workload(None)))
