#!/usr/bin/env bash
# Discover units in all of TIMIT: boundaries are scored against its 61 phones, and then
# everything again with the phones folded to 39. As in Ondel et al. (2019), the equivalent PER
# matches each unit with one of the 61 before it folds them.
#
#   recipes/timit/run.sh [options] TIMIT
#
# TIMIT is the folder that holds TRAIN and TEST. The corpus is licensed by the LDC.
#   --stage N, --stop-stage N   1 prepare, 2 features, 3 discover, 4 score, 5 score folded
#   --work DIR                  where everything is written (exp/timit)
#   --phones 61|48|39           the phone set of `text`, for `beerlike train` (48)
#   --seeds "0 1 2"             discover and score once with each
#   --model, --config, --seed, --epochs, --jobs   passed to `beerlike discover`
set -euo pipefail

# shellcheck source=SCRIPTDIR/../discovery.sh
. "$(dirname "$0")/../discovery.sh"
work=exp/timit phones=48 stop_stage=5
# shellcheck source=SCRIPTDIR/../options.sh
. "$(dirname "$0")/../options.sh"

if runs 1; then
    [ $# -eq 1 ] || die "give the folder of TIMIT; try --help."
    beerlike prepare timit "$1" -o "$work/data" --phones "$phones"
fi

discover_and_score "$work/data/all" "$work"

if runs 5; then
    for result in "${results[@]}"; do
        score_result "$work/data/all/phones.ctm" "$result" scores-39.txt \
            --map "$work/data/to-39.map" --fold-last
    done
fi
