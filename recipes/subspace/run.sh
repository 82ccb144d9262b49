#!/usr/bin/env bash
# The experiments of the two subspace papers, one seed each. Run it from the checkout's root.
#
#   recipes/subspace/run.sh [options] MBOSHI SOURCES
#
# MBOSHI is a Kaldi directory with phones.ctm. SOURCES has a Kaldi directory for each language.
#   --stage N, --stop-stage N   0 the models, trained and not; 1 one source at a time;
#                               2 the toplines; 3 the supervised recognisers; 4 the sweeps
#   --utterances FILE           discover on these utterances of MBOSHI alone
#   --topline-sample N          train the toplines on N utterances (all)
#   --sweep-sample N            train the sweeps on N utterances of each source (all)
#   --sweep-epochs N            and for N epochs (6)
#   --work DIR                  where everything is written (exp/subspace)
set -euo pipefail

# shellcheck disable=SC2034  # read by options.sh
stage=0 stop_stage=4
work=exp/subspace utterances='' topline_sample='' sweep_sample='' sweep_epochs=6
# shellcheck source=SCRIPTDIR/../options.sh
. "$(dirname "$0")/../options.sh"
[ $# -eq 2 ] || die "give MBOSHI and SOURCES; try --help."
mboshi=$1 sources=$2
conf=$(dirname "$0")/../../conf settings=''

# A path as a YAML string, whatever it holds.
quoted() {
    printf "'%s'" "${1//\'/\'\'}"
}

# on_mboshi FILE NAME [SOURCE...]; the variable `settings` may hold keys of the training
on_mboshi() {
    local keys=(--set "data=$(quoted "$mboshi")" --set "seeds=[0]")
    keys+=(--set "score.reference=$(quoted "$mboshi/phones.ctm")")
    [ -z "$utterances" ] || keys+=(--set "utterances=$(quoted "$utterances")")
    local source listed=''
    for source in "${@:3}"; do
        listed+="$(quoted "$source"),"
    done
    [ -z "$listed" ] || keys+=(--set "train.sources=[$listed]")
    [ -z "$settings" ] || keys+=(--set "train.settings={$settings}")
    echo "$2"
    beerlike run "$conf/$1.yaml" -o "$work/$2" "${keys[@]}"
}

if runs 0; then
    for name in mboshi-{hmm,shmm,hshmm} subspace/{shmm-finetune,hmm-untrained,shmm-untrained}; do
        on_mboshi "$name" "${name#*/}"
    done
fi

if runs 1; then
    for source in "$sources"/*/; do
        on_mboshi subspace/one-source "shmm-$(basename "$source")" "$source"
        on_mboshi subspace/cross-lingual "cross-$(basename "$source")" "$source"
    done
fi

if runs 2; then
    letters=$work/data/mboshi-letters
    beerlike prepare kaldi "$mboshi" -o "$letters" --letters ${topline_sample:+--sample "$topline_sample"}
    for name in topline-{supervised,unsupervised}; do
        on_mboshi "subspace/$name" "$name" "$letters"
    done
fi

if runs 3; then
    # Every fifth speaker is held out.
    english=$work/data/english
    beerlike prepare kaldi "$sources/english" -o "$english"
    for part in train test; do
        mkdir -p "$english-$part"
        cp "$english/lexicon.txt" "$english-$part/"
        for table in wav.scp utt2spk text; do
            awk -v part=$part '
                NR == FNR { if (!($2 in number)) number[$2] = ++speakers; of[$1] = number[$2]; next }
                (of[$1] % 5 == 0) == (part == "test")
            ' "$english/utt2spk" "$english/$table" > "$english-$part/$table"
        done
    done
    beerlike train "$english-train" -o "$work/recogniser-hmm/train" --model hmm
    beerlike align "$work/recogniser-hmm/train" "$english-test" -o "$work/english-reference"
    for name in recogniser-{hmm,shmm}; do
        echo "$name"
        beerlike run "$conf/subspace/$name.yaml" -o "$work/$name" \
            --set "data=$(quoted "$english-test")" \
            --set "train.sources=[$(quoted "$english-train")]" \
            --set "score.reference=$(quoted "$work/english-reference/phones.ctm")"
    done
fi

if runs 4; then
    sampled=()
    for source in "$sources"/*/; do
        sample=$work/data/sweeps/$(basename "$source")
        sampled+=("$sample")
        beerlike prepare kaldi "$source" -o "$sample" ${sweep_sample:+--sample "$sweep_sample"}
    done
    for dim in 10 30 50 100 200 300; do
        settings="subspace: {dim: $dim}, training: {epochs: $sweep_epochs}" \
            on_mboshi subspace/subspace-dimension "dim-$dim" "${sampled[@]}"
    done
    for dim in 1 3 5 10; do
        settings="subspace: {language_dim: $dim}, training: {epochs: $sweep_epochs}" \
            on_mboshi subspace/language-dimension "language-dim-$dim" "${sampled[@]}"
    done
fi
