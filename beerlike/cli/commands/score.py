"""Score units, words or transcripts against a reference."""

import argparse
import json
from pathlib import Path

from beerlike.errors import BeerlikeError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "reference", type=Path, help="a CTM, .phn, TextGrid or ELAN file, or a folder of them"
    )
    parser.add_argument("hypothesis", type=Path, help="the same, or a result folder")
    parser.add_argument(
        "--words", action="store_true", help="score words, in timed labels or in two text files"
    )
    parser.add_argument(
        "--text", action="store_true", help="score transcripts, in two Kaldi `text` files"
    )
    parser.add_argument(
        "--ipa", action="store_true", help="add ipa_error, which a result's ipa.ctm is judged by"
    )
    parser.add_argument("--tier", metavar="NAME", help="the reference's tier, by name or number")
    parser.add_argument(
        "--map", type=Path, metavar="FILE", help="fold the phones first: 'phone folded' lines"
    )
    parser.add_argument(
        "--fold-last",
        action="store_true",
        help="with --map, match units with the unfolded phones for equivalent_per, and then fold",
    )
    parser.add_argument(
        "--utterances", type=Path, metavar="FILE", help="judge only these ids, one a line"
    )
    parser.add_argument(
        "--baseline", action="store_true", help="also score baselines that find nothing"
    )
    parser.add_argument(
        "--documents",
        type=Path,
        metavar="FILE",
        help="with --words, group utterances for the key terms: 'id document' lines, as in utt2spk",
    )
    parser.add_argument(
        "--phones",
        type=Path,
        metavar="REF.ctm",
        help="with --words, the reference's phones: adds ZeroSpeech's ned and coverage",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> None:
    from beerlike.scoring.score import format_scores, score
    from beerlike.scoring.score_words import format_word_scores, score_words
    from beerlike.scoring.text import score_text

    if arguments.map if arguments.words else arguments.documents:
        raise BeerlikeError("--map is for phones, and --documents goes with --words. Drop one.")
    if arguments.words and arguments.ipa:
        raise BeerlikeError("--ipa is for phones, and does not go with --words. Drop one.")
    if arguments.fold_last and (arguments.words or arguments.text):
        raise BeerlikeError("--fold-last is for phones, not for --words or --text. Drop one.")
    if arguments.phones and not arguments.words:
        raise BeerlikeError("--phones goes with --words. Add that, or drop it.")
    pair = arguments.reference, arguments.hypothesis
    options = {name: getattr(arguments, name) for name in ("tier", "utterances", "baseline")}
    if arguments.text:
        if extra := [
            name for name in ("words", "tier", "map", "baseline", "ipa") if vars(arguments)[name]
        ]:
            raise BeerlikeError(f"--{extra[0]} does not go with --text. Drop one.")
        scores = score_text(*pair, utterances=arguments.utterances)
    elif arguments.words:
        scores = score_words(
            *pair, documents=arguments.documents, phones=arguments.phones, **options
        )
    else:
        scores = score(
            *pair,
            phone_map=arguments.map,
            fold_last=arguments.fold_last,
            ipa=arguments.ipa,
            **options,
        )
    as_text = format_word_scores if arguments.words else format_scores
    print(json.dumps(scores, ensure_ascii=False) if arguments.json else as_text(scores))
