#!/usr/bin/env bash
# Rebuild the two encoders that ship with beerlike, and a subspace on each.
#
#   recipes/encoder/run.sh [--work DIR] [--stage N] [--stop-stage N] [--sample N] COMMONVOICE [LANGUAGE...]
#
# COMMONVOICE is a release of Common Voice. Each LANGUAGE is a further Kaldi directory, with `text`
# and a lexicon.txt in IPA. Of each language, --sample utterances are used (300), and for the
# subspaces --subspace-sample (25). --config replaces networks.yaml. --seeds "0 1" runs stages 2
# and 3 once with each, in DIR/seedN.
#
# Stages: 1 prepare, 2 the encoders, 3 the subspaces, 4 the pairs of sounds. Each goes on from
# where it stopped.
set -euo pipefail

here=$(dirname "$0")
work=exp/encoder sample=300 subspace_sample=25 seeds='' config=$here/networks.yaml
# shellcheck disable=SC2034  # read by options.sh
stage=1 stop_stage=4
# shellcheck source=SCRIPTDIR/../options.sh
. "$here/../options.sh"
[ $# -ge 1 ] || die "give COMMONVOICE; try --help."

if runs 1; then
    beerlike prepare commonvoice "$1" -o "$work/data" --sample "$sample"
    for language in "${@:2}"; do
        beerlike prepare kaldi "$language" -o "$work/data/$(basename "$language")" --sample "$sample"
    done
    beerlike prepare commonvoice "$1" -o "$work/few" --sample "$subspace_sample"
fi

for seed in ${seeds:-0}; do
    out=$work${seeds:+/seed$seed}
    if runs 2; then
        PYTHONPATH="$here/../..${PYTHONPATH:+:$PYTHONPATH}" python -m recipes.encoder.distil \
            --config "$config" --seed "$seed" "$out" "$work"/data/*/
    fi

    if runs 3; then
        pronounced=()
        for lexicon in "$work"/few/*/lexicon.txt; do
            pronounced+=("$(dirname "$lexicon")")
        done
        for name in student pretrained; do
            # A subspace on an encoder that ships holds only its name.
            encoder=$out/$name
            for shipped in "$here"/../../beerlike/shipped/*/; do
                ! cmp -s {"$shipped","$out/$name"}/model.json || encoder=shipped:$(basename "$shipped")
            done
            beerlike train "${pronounced[@]}" -o "$out/$name-shmm" --encoder "$encoder" \
                --seed "$seed" --config "$here/subspace.yaml"
        done
    fi
done

if runs 4; then
    python "$here/sound_pairs.py" "$work/sound-pairs" "$work"/data/*/
fi
