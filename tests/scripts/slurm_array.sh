#!/bin/bash
# Submits an array of four tasks, kills the first once it has saved some trials, and resubmits it.
#   slurm_array.sh OTOLITH OUT CHANGE
set -euo pipefail
until_true() {
    until "$@"; do
        ((SECONDS < 240)) || { echo "gave up waiting for: $*" >&2; squeue >&2; exit 1; }
        sleep 0.05
    done
}
has_saved() { [[ -n $(find "$1/trials" -name 'shard-1-of-4-*' -size +8k 2>/dev/null) ]]; }
is_idle() { [[ -z $(squeue --noheader) ]]; }

said=$("$1" slurm model.yaml --out "$2" --set "$3" --shards 4 --trials 800 --time 5 --memory 200M --submit)
array=$(grep -o 'array job [0-9]*' <<<"$said" | grep -o '[0-9]*')
until_true has_saved "$2"
scancel --signal=KILL "${array}_1"
until_true is_idle
[[ ! -e $2/trials.csv ]]
bash "$2/slurm/submit.sh" 1
until_true is_idle
