#!/usr/bin/env bash
# Discover the units of Mboshi, and score them against the corpus's own alignments.
#
#   recipes/mboshi/run.sh [options] [CORPUS]
#
# CORPUS is a copy in the published layout, or a Kaldi directory. Without one, it is downloaded.
#   --stage N, --stop-stage N   0 download, 1 prepare, 2 features, 3 discover, 4 score
#   --work DIR                  where everything is written (exp/mboshi)
#   --repository URL            where to download it from
#   --seeds "0 1 2"             discover and score once with each
#   --model, --config, --seed, --epochs, --jobs   passed to `beerlike discover`
set -euo pipefail

# shellcheck source=SCRIPTDIR/../discovery.sh
. "$(dirname "$0")/../discovery.sh"
work=exp/mboshi
repository=https://github.com/besacier/mboshi-french-parallel-corpus
# shellcheck source=SCRIPTDIR/../options.sh
. "$(dirname "$0")/../options.sh"
[ $# -le 1 ] || die "give one corpus; try --help."
corpus=${1:-$work/download}

if runs 0 && [ $# -eq 0 ] && [ ! -d "$corpus" ]; then
    echo "Downloading the corpus. Its authors ask for a citation: Godard et al., LREC 2018." >&2
    # Under another name until it is whole, so that a broken download is not taken for the corpus.
    rm -rf -- "$corpus.partial"
    git clone --depth 1 -- "$repository" "$corpus.partial" ||
        die "$repository could not be downloaded. Give the folder of a local copy."
    mv -- "$corpus.partial" "$corpus"
fi

if runs 1; then
    with_audio prepare mboshi "$corpus" -o "$work/data"
    if [ -f "$work/data/text" ]; then
        # The toplines in conf/ learn from the text, with its letters for phones.
        with_audio prepare kaldi "$work/data" -o "$work/letters" --letters
    fi
fi

discover_and_score "$work/data" "$work"

if runs 4 && [ -f "$work/data/dev-phones.ctm" ]; then
    echo "The development set alone, on which the manual's figures are taken:"
    for result in "${results[@]}"; do
        score_result "$work/data/dev-phones.ctm" "$result" scores-dev.txt --baseline
    done
fi
