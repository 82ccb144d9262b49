#!/usr/bin/env bash
# Find words in discovered units with the whole model and its two ablations, and score them.
#
#   recipes/words/speech.sh [options] UNITS REFERENCE
#
# UNITS is a result folder of `beerlike discover`. REFERENCE holds words.ctm and phones.ctm.
#   --stage N, --stop-stage N   1 find words, 2 score
#   --work DIR                  where everything is written (exp/words)
#   --seeds "1 2 3"
set -euo pipefail

stage=1 stop_stage=2 work=exp/words seeds="1 2 3"
# shellcheck source=SCRIPTDIR/../options.sh
. "$(dirname "$0")/../options.sh"
[ $# -eq 2 ] || die "give a result folder and a reference; try --help."

if runs 2; then
    echo "== units before joint training"
    beerlike score "$2/phones.ctm" "$1"
fi
for model in full no-acoustic-update grammar-only; do
    flags=(--noisy-channel --acoustic-update)
    [ $model = full ] || flags[1]=--no-acoustic-update
    [ $model != grammar-only ] || flags[0]=--no-noisy-channel
    for seed in $seeds; do
        out=$work/$model-$seed
        if runs 1; then
            beerlike words "$1" -o "$out" "${flags[@]}" --seed "$seed"
        fi
        if runs 2; then
            echo "== $model, seed $seed"
            beerlike score "$2/words.ctm" "$out" --words --baseline | tee "$out/word-scores.txt"
            beerlike score "$2/phones.ctm" "$out" | tee "$out/unit-scores.txt"
        fi
    done
done
