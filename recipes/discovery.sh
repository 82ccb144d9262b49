# shellcheck shell=bash
# Stages 2 to 4 of every corpus's recipe, with the defaults of their options. Source this first.

# shellcheck disable=SC2034  # read by options.sh
stage=0 stop_stage=4
model='' config='' seed='' seeds='' epochs='' jobs='' allow_commands=false

# Run a beerlike command that reads audio.
with_audio() {
    if [ "$allow_commands" = true ]; then beerlike "$@" --allow-commands; else beerlike "$@"; fi
}

# discover_and_score DATA WORK sets `results` to the folders that it writes, one for each seed.
discover_and_score() {
    local data=$1 folder=$2 result name options
    if runs 2; then
        with_audio check "$data" > "$folder/recordings.tsv"
    fi
    results=()
    for seed in "${seed_list[@]:-$seed}"; do
        result=$folder/${model:-default}${seed:+-seed$seed}
        results+=("$result")
        options=(-o "$result")
        for name in model config seed epochs jobs; do
            [ -z "${!name}" ] || options+=("--$name" "${!name}")
        done
        if runs 3; then
            with_audio discover "$data" "${options[@]}"
        fi
        if runs 4 && [ -f "$data/phones.ctm" ]; then
            score_result "$data/phones.ctm" "$result" scores.txt --baseline
        elif runs 4; then
            echo "$data has no phones.ctm, so nothing is scored." >&2
        fi
    done
}

# score_result REFERENCE RESULT FILE [option...] prints the scores, and keeps them in RESULT/FILE.
score_result() {
    [ -z "$seeds" ] || echo "== $2"
    beerlike score "$1" "$2/units.ctm" "${@:4}" | tee "$2/$3"
}
