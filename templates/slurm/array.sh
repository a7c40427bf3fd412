#!/bin/bash
# One block of the bootstrap's trials. A task that is killed or requeued goes on where it stopped.
exec {{ program }} {{ mcb }} --trials {{ trials }} --shard "${SLURM_ARRAY_TASK_ID}/{{ shards }}"
