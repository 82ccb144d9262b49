#!/usr/bin/env bash
# The DPGMM's ABX table in docs/quality.md, for a Kaldi data directory and its aligned phones.
#
#   recipes/dpgmm/run.sh [options] DATA PHONES.ctm
#
#   --stage N, --stop-stage N   1 plain features, 2 train, 3 posteriorgrams and ABX, 4 the table
#   --work DIR                  where everything is written (exp/dpgmm)
#   --rows 'NAME ...'           files of conf/dpgmm, without .yaml, or `all`
#   --seeds 'N ...'             each row is trained once with each (0)
#   --jobs N                    threads
set -euo pipefail

conf=$(dirname "$0")/../../conf/dpgmm
stage=1 stop_stage=4 work=exp/dpgmm seeds=0 jobs=''
rows='plp-deltas plp-pca plp-lda plp-mllt plp-fmllr combination-5'
# shellcheck source=SCRIPTDIR/../options.sh
. "$(dirname "$0")/../options.sh"

[ $# -eq 2 ] || die "give a data directory and its phones; try --help."
data=$1 reference=$2
[ -e "$reference" ] || die "$reference does not exist. \`beerlike align\` makes one from transcripts."
[ "$rows" != all ] || rows=$(basename -s .yaml "$conf"/*.yaml)
for row in $rows; do
    [ -f "$conf/$row.yaml" ] || die "$conf has no $row.yaml."
done

# The errors of the matrices in $1/matrices under distance $2, written whole or not at all.
score() {
    beerlike abx "$1/matrices" --reference "$reference" --distance "$2" > "$1/abx.partial"
    mv "$1/abx.partial" "$1/abx.txt"
}

if runs 1; then
    beerlike features "$data" -o "$work/plain/matrices" --config "$conf/../../beerlike/presets/dpgmm.yaml"
    score "$work/plain" cosine
fi

for row in $rows; do
    for seed in $seeds; do
        run=$work/$row/seed$seed
        if runs 2; then
            beerlike discover "$data" -o "$run" --config "$conf/$row.yaml" --seed "$seed" \
                ${jobs:+--jobs "$jobs"}
        fi
        if runs 3; then
            beerlike posteriors "$run" "$data" -o "$run/matrices" ${jobs:+--jobs "$jobs"}
            score "$run" kl
        fi
    done
done

if runs 4; then
    {
        printf 'row\twithin\tacross\n'
        for row in plain $rows; do
            results=()
            for seed in $seeds; do results+=("$work/$row/seed$seed/abx.txt"); done
            [ "$row" != plain ] || results=("$work/plain/abx.txt")
            row=$row awk '
                $2 + 0 == $2 { sum[$1] += $2; count[$1]++ }
                function mean(key) { return count[key] ? sprintf("%.2f", sum[key] / count[key]) : "" }
                END { print ENVIRON["row"] "\t" mean("within") "\t" mean("across") }
            ' "${results[@]}"
        done
    } | tee "$work/abx.tsv"
fi
