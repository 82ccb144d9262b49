#!/usr/bin/env bash
# Rebuild the subspaces that ship with beerlike.
#
#   recipes/subspace/ship.sh [--work DIR] SOURCES
#
# SOURCES has a Kaldi directory for each language of beerlike/shipped/README.md, and no other.
set -euo pipefail

work=exp/shipped
# shellcheck source=SCRIPTDIR/../options.sh
. "$(dirname "$0")/../options.sh"
[ $# -eq 1 ] || die "give SOURCES; try --help."
shipped=$(dirname "$0")/../../beerlike/shipped

for name in mfcc-shmm mfcc-hshmm bottleneck-shmm; do
    options=(--features "${name%-*}" --model "${name#*-}")
    [ "$name" != mfcc-hshmm ] || options+=(--config "$(dirname "$0")/ship-hshmm.yaml")
    beerlike train "$1"/*/ -o "$work/$name" "${options[@]}"
    mkdir -p "$shipped/$name"
    cp "$work/$name"/model.{json,safetensors} "$shipped/$name/"
done
