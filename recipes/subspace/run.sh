#!/usr/bin/env bash
# Every table and figure of the two subspace papers, by their files in conf/.
#
#   recipes/subspace/run.sh [options] MBOSHI SOURCES
#
# MBOSHI is a Kaldi directory with phones.ctm. SOURCES has a Kaldi directory for each language,
# among them `english` for stage 3.
#   --stage N, --stop-stage N   0 the models, trained and not; 1 one source, and then more;
#                               2 the toplines; 3 the supervised recognisers; 4 the sweeps
#   --seeds "0 1 2"             discover once with each (0)
#   --utterances FILE           discover on these utterances of MBOSHI alone
#   --topline-sample N          train the toplines on N utterances (all)
#   --sweep-sample N            train the sweeps on N utterances of each source (all)
#   --sweep-epochs N            and for N epochs (6)
#   --work DIR                  where everything is written (exp/subspace)
set -euo pipefail

# shellcheck disable=SC2034  # read by options.sh
stage=0 stop_stage=4
work=exp/subspace utterances='' topline_sample='' sweep_sample='' sweep_epochs=6 seeds=0
# shellcheck source=SCRIPTDIR/../options.sh
. "$(dirname "$0")/../options.sh"
[ $# -eq 2 ] || die "give MBOSHI and SOURCES; try --help."
mboshi=$1 sources=$2

# on_mboshi NAME [KEY=VALUE...] runs conf/subspace-NAME.yaml.
on_mboshi() {
    experiment "subspace-$1" "$work/$1" "data=$(quoted "$mboshi")" "sources=$(quoted "$sources")" \
        "score.reference=$(quoted "$mboshi/phones.ctm")" \
        ${utterances:+"utterances=$(quoted "$utterances")"} "${@:2}"
}

if runs 0; then
    for name in 2022-table-{3,4,7}; do on_mboshi "$name"; done
fi

if runs 1; then
    for name in 2022-table-{5,6} 2019-table-1; do on_mboshi "$name"; done
fi

if runs 2; then
    letters=$work/data/mboshi-letters
    beerlike prepare kaldi "$mboshi" -o "$letters" --letters ${topline_sample:+--sample "$topline_sample"}
    on_mboshi 2022-table-2 rows.Topline-{U,S}".train.sources=[$(quoted "$letters")]"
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
    beerlike train "$english-train" -o "$work/english-aligner" --model hmm
    beerlike align "$work/english-aligner" "$english-test" -o "$work/english-reference"
    experiment subspace-2019-figure-2 "$work/2019-figure-2" "data=$(quoted "$english-test")" \
        "train.sources=[$(quoted "$english-train")]" score.map=null \
        "score.reference=$(quoted "$work/english-reference/phones.ctm")"
fi

if runs 4; then
    for source in "$sources"/*/; do
        beerlike prepare kaldi "$source" -o "$work/data/sweeps/$(basename "$source")" \
            ${sweep_sample:+--sample "$sweep_sample"}
    done
    sources=$work/data/sweeps
    for name in 2022-figure-4{a,b,c}; do
        on_mboshi "$name" "train.settings.training.epochs=$sweep_epochs"
    done
fi
