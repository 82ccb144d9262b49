#!/usr/bin/env bash
# The DPGMM's ABX table in docs/papers.md, for a Kaldi data directory and its aligned phones.
#
#   recipes/dpgmm/run.sh [options] DATA PHONES.ctm
#
#   --stage N, --stop-stage N   1 plain features, 2 the rows of table 1, 3 the other combinations
#   --work DIR                  where everything is written (exp/dpgmm)
#   --rows 'NAME ...'           rows of conf/dpgmm-2018-table-1.yaml or -figure-7.yaml, or `all`
#   --seeds 'N ...'             each row is trained once with each (0)
#   --jobs N                    threads
set -euo pipefail

# shellcheck disable=SC2034  # read by options.sh
stage=1 stop_stage=3 work=exp/dpgmm seeds=0 jobs=''
rows='plp-deltas plp-pca plp-lda plp-mllt plp-fmllr combination-5'
# shellcheck source=SCRIPTDIR/../options.sh
. "$(dirname "$0")/../options.sh"

[ $# -eq 2 ] || die "give a data directory and its phones; try --help."
[ -e "$2" ] || die "$2 does not exist. \`beerlike align\` makes one from transcripts."
speech=("data=$(quoted "$1")" "score.reference=$(quoted "$2")")
[ "$rows" != all ] || rows=$(echo {mfcc,plp}-{deltas,pca,lda,mllt,fmllr} combination-{1..5})
table='' figure=''
for row in $rows; do
    if [[ $row = combination-[1-4] ]]; then figure+="$row,"; else table+="$(quoted "$row"),"; fi
done

if runs 1; then
    beerlike features "$1" -o "$work/plain" --config "$(dirname "$0")/../../beerlike/presets/dpgmm.yaml"
    beerlike abx "$work/plain" --reference "$2" | tee "$work/plain-abx.txt"
fi

if runs 2 && [ -n "$table" ]; then
    experiment dpgmm-2018-table-1 "$work/table-1" "${speech[@]}" "only=[$table]"
fi

if runs 3 && [ -n "$figure" ]; then
    experiment dpgmm-2018-figure-7 "$work/figure-7" "${speech[@]}" "only=[alone,$figure]"
fi
