"""Miniature corpora, made up but in the layouts in which Mboshi and TIMIT are published."""

from tests.sounds import save, utterance

MBOSHI_NAME = "{}_2015-01-01_samsung-SM-T530_mdw_elicit_Part1_{}"
LIMSI = """# made for a test
#@ word=[silence] nbs=1 .
NAME 1:..b3 1 1 9 10 20
#@ word=WORD nbs=2 bÂ
NAME 16:.bÂ1 1 40 10 10 10
NAME 35:bÂ!2 1 70 20 20 20
#@ word=<UNK> nbs=1 !
NAME 70:Â!.3 1 130 10 10 10
#@ word=</s> nbs=1 .
NAME 1:!..3 1 160 30 5 4
"""
PHN = "0 6400 h#\n6400 8000 q\n8000 16000 ao\n16000 19200 tcl\n19200 25600 ax-h\n25600 32000 h#\n"


def make_mboshi(root):
    names = [MBOSHI_NAME.format(speaker, 7) for speaker in ("ana", "ben")]
    for seed, name in enumerate(names):
        path = save(root / "full_corpus_newsplit" / "all" / f"{name}.wav", utterance(seed=seed))
        path.with_suffix(".mb.cleaned").write_text("bá ώ\n", "utf-8")
    alignments = root / "forced_alignments_supervised_spkr" / "limsi-align" / "dev0.seg"
    alignments.parent.mkdir(parents=True)
    rows = LIMSI.replace("NAME", names[0]).encode("latin-1")
    alignments.write_bytes(rows.replace(b"WORD", "bá".encode()))
    return root


def make_timit(root, case=str.upper):
    names = [
        "train/dr1/fzzz0/sa1",
        "train/dr1/fzzz0/si1",
        "test/dr1/mdab0/sx2",
        "test/dr2/mzzz1/sx2",
    ]
    for seed, name in enumerate(names):
        save(root / case(f"{name}.wav"), utterance(seed=seed), format="NIST")
        (root / case(f"{name}.phn")).write_text(PHN)
        (root / case(f"{name}.wrd")).write_text("6400 19200 ought\n16000 25600 to\n")
    return root
