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
    beerlike train "$1"/*/ -o "$work/$name" --features "${name%-*}" --model "${name#*-}"
    mkdir -p "$shipped/$name"
    cp "$work/$name"/model.{json,safetensors} "$shipped/$name/"
done
