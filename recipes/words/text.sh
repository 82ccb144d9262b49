#!/usr/bin/env bash
# Take the spaces out of a text, find its words again with each grammar, and score them.
#
#   recipes/words/text.sh [options] TEXT
#
# TEXT has an utterance a line, with spaces between its words and no ids.
#   --stage N, --stop-stage N   1 remove the spaces, 2 find words, 3 score
#   --work DIR                  where everything is written (exp/words-text)
#   --grammars "NAME ..."       by default, five of those that are shipped
#   --seeds "1 2 3"
set -euo pipefail

stage=1 stop_stage=3 work=exp/words-text seeds="1 2 3"
grammars="unigram morph collocation syllable collocation-syllable"
# shellcheck source=SCRIPTDIR/../options.sh
. "$(dirname "$0")/../options.sh"
[ $# -eq 1 ] || die "give one text; try --help."

if runs 1; then
    mkdir -p -- "$work"
    tr -d ' \t' < "$1" > "$work/input.txt"
fi
for grammar in $grammars; do
    for seed in $seeds; do
        out=$work/$(basename -- "$grammar")-$seed
        if runs 2; then
            beerlike words "$work/input.txt" -o "$out" --grammar "$grammar" --seed "$seed"
        fi
        if runs 3; then
            echo "== $grammar, seed $seed"
            beerlike score "$1" "$out" --words --baseline | tee "$out/scores.txt"
        fi
    done
done
