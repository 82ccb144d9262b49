from beerlike.cli.main import main
from beerlike.experiments import demonstration as demo


def test_the_demo_finds_its_phones_and_writes_a_page(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(demo, "SECONDS", 40)
    assert main(["demo", "-o", str(tmp_path), "--model", "hmm"]) == 0
    lines = map(str.split, capsys.readouterr().out.splitlines())
    scores = {line[0]: line[1:] for line in lines if line}
    assert float(scores["speech_nmi"][0]) > 50
    assert float(scores["r_value"][0]) > float(scores["r_value"][1])
    page = (tmp_path / "synthetic-units" / "report.html").read_text(encoding="utf-8")
    for part in ('id="scores"', 'id="training"', "data:audio"):
        assert part in page
