#!/bin/bash
# Submits the bootstrap's {{ shards }} shards, or only those listed (bash submit.sh 3,7), and then the merge.
set -euo pipefail
cd {{ folder }}
# Appending keeps a requeued task's log.
options=(--parsable --open-mode=append {{ options }})
array=$(sbatch --job-name=otolith-mcb --output='shard-%a.log' "${options[@]}" --array="${1:-1-{{ shards }}}" array.sh)
# afterok would wait for ever after one failed task.
merge=$(sbatch --job-name=otolith-merge --output=merge.log "${options[@]}" --dependency="afterany:${array%%;*}" merge.sh)
echo "Submitted the array job ${array%%;*} and the merge job ${merge%%;*}. Their logs go to $PWD."
