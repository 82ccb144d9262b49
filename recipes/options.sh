# shellcheck shell=bash
# Kaldi-style options. Source this after setting the defaults: `--stop-stage 2` or
# `--stop-stage=2` then sets the variable stop_stage, and "$@" keeps the other arguments.
# `--help` prints the comment at the top of the recipe.

die() {
    echo "error: $*" >&2
    exit 1
}

usage() {
    sed -n '2,/^[^#]/s/^# \{0,1\}//p' "$0"
}

positional=()
while [ $# -gt 0 ]; do
    case $1 in
        -h | --help) usage; exit 0 ;;
        --*=*) set -- "${1%%=*}" "${1#*=}" "${@:2}" ;;
        --*)
            option=${1#--}
            option=${option//-/_}
            [[ $option =~ ^[a-z_]+$ && -n ${!option+set} ]] || die "unknown option $1; try --help."
            [ $# -ge 2 ] || die "$1 needs a value."
            [[ $option != *stage || $2 =~ ^[0-9]+$ ]] || die "$1 takes a number, not '$2'."
            printf -v "$option" %s "$2"
            shift 2 ;;
        *) positional+=("$1"); shift ;;
    esac
done
set -- ${positional[@]+"${positional[@]}"}

# --seeds takes "0 1 2" or 0,1,2.
seeds=${seeds-}
seeds=${seeds//,/ }
[[ $seeds =~ ^[0-9\ ]*$ ]] || die "--seeds takes numbers, as in '0 1 2', not '$seeds'."
read -ra seed_list <<< "$seeds"

# A path as a YAML string, whatever it holds.
quoted() {
    printf "'%s'" "${1//\'/\'\'}"
}

# experiment NAME OUT [KEY=VALUE...] runs conf/NAME.yaml, with --seeds in place of its own.
experiment() {
    local file key keys=()
    file=$(dirname "${BASH_SOURCE[0]}")/../conf/$1.yaml
    [ -z "$seeds" ] || keys+=(--set "seeds=[$(IFS=,; echo "${seed_list[*]}")]")
    for key in "${@:3}"; do keys+=(--set "$key"); done
    beerlike run "$file" -o "$2" ${keys[@]+"${keys[@]}"} ${jobs:+--jobs "$jobs"}
}

# Whether stage $1 lies between --stage and --stop-stage.
runs() {
    [ "${stage:-0}" -le "$1" ] && [ "$1" -le "${stop_stage:-99}" ]
}

# The command on the PATH, or else the one that `make` installed in this checkout.
command -v beerlike > /dev/null || PATH=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)/.venv/bin:$PATH
command -v beerlike > /dev/null || die "beerlike is not on the PATH. Install it as the README says."
