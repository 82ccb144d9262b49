# shellcheck shell=bash
# Stages 2 to 4 of every corpus's recipe, with the defaults of their options. Source this first.

# shellcheck disable=SC2034  # read by options.sh
stage=0 stop_stage=4
model='' config='' seed='' epochs='' jobs='' allow_commands=false

# Run a beerlike command that reads audio.
with_audio() {
    if [ "$allow_commands" = true ]; then beerlike "$@" --allow-commands; else beerlike "$@"; fi
}

# discover_and_score DATA WORK sets `result` to the folder that it writes.
discover_and_score() {
    local data=$1 folder=$2 name
    result=$folder/${model:-default}${seed:+-seed$seed}
    local discover=(discover "$data" -o "$result")
    for name in model config seed epochs jobs; do
        [ -z "${!name}" ] || discover+=("--$name" "${!name}")
    done
    if runs 2; then
        with_audio check "$data" > "$folder/recordings.tsv"
    fi
    if runs 3; then
        with_audio "${discover[@]}"
    fi
    if runs 4 && [ -f "$data/phones.ctm" ]; then
        beerlike score "$data/phones.ctm" "$result/units.ctm" --baseline | tee "$result/scores.txt"
    elif runs 4; then
        echo "$data has no phones.ctm, so nothing is scored." >&2
    fi
}
