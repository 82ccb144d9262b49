#!/usr/bin/env bash
# Rebuild multilingual-shmm and multilingual-hshmm, the subspaces of `--model shmm` and `hshmm`.
#
#   recipes/subspace/ship.sh [--work DIR] [--sample N] [--seeds "0 1"] COMMONVOICE SOURCES
#
# COMMONVOICE is a release of Common Voice, of which --sample clips a language are used (100).
# SOURCES has a Kaldi directory for each further language, with `text` and lexicon.txt.
# The two folders are left in DIR/models (exp/shipped/models), or with --seeds in DIR/seedN/models.
# A folder in beerlike/shipped never changes, so copy a better model there under a new name.
set -euo pipefail

here=$(dirname "$0")
work=exp/shipped sample=100 seeds=''
# shellcheck source=SCRIPTDIR/../options.sh
. "$here/../options.sh"
[ $# -eq 2 ] || die "give COMMONVOICE and SOURCES; try --help."

beerlike prepare commonvoice "$1" -o "$work/data" --sample "$sample"
languages=()
for lexicon in "$work"/data/*/lexicon.txt "$2"/*/lexicon.txt; do
    languages+=("$(dirname "$lexicon")")
done

for seed in ${seeds:-0}; do
    out=$work${seeds:+/seed$seed}
    for model in shmm hshmm; do
        beerlike train "${languages[@]}" -o "$out/$model" --model $model --seed "$seed" \
            --config "$here/ship-$model.yaml"
        mkdir -p "$out/models/multilingual-$model"
        cp "$out/$model"/model.{json,safetensors} "$out/models/multilingual-$model/"
    done
done
