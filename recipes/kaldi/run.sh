#!/usr/bin/env bash
# Discover units in any Kaldi data directory, and score them if it has a phones.ctm.
#
#   recipes/kaldi/run.sh [options] DATA
#
#   --stage N, --stop-stage N   1 prepare, 2 features, 3 discover, 4 score
#   --work DIR                  where everything is written (exp/kaldi)
#   --sample N                  use N utterances, drawn at random
#   --allow-commands true       run the commands in wav.scp
#   --seeds "0 1 2"             discover and score once with each
#   --model, --config, --seed, --epochs, --jobs   passed to `beerlike discover`
set -euo pipefail

# shellcheck source=SCRIPTDIR/../discovery.sh
. "$(dirname "$0")/../discovery.sh"
work=exp/kaldi sample=''
# shellcheck source=SCRIPTDIR/../options.sh
. "$(dirname "$0")/../options.sh"

if runs 1; then
    [ $# -eq 1 ] || die "give one data directory; try --help."
    with_audio prepare kaldi "$1" -o "$work/data" ${sample:+--sample "$sample"}
fi

discover_and_score "$work/data" "$work"
