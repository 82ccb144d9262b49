#!/usr/bin/env bash
# Discovery on several machines:  sbatch recipes/slurm/discover.sbatch INPUT -o OUT [options]
# With --seeds "0 1 2" before INPUT, it runs once with each, into OUT/seedN.
#
# INPUT, OUT and BEERLIKE_CACHE must be on a disk that all the machines share. If a machine dies
# the job ends; submit the same command, and it goes on from the last epoch. For GPUs, add
# --gpus-per-node=N here, set --nproc-per-node to N, and pass --device cuda.
#SBATCH --job-name=beerlike
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --requeue
set -euo pipefail

export OMP_NUM_THREADS=$SLURM_CPUS_PER_TASK
first=$(scontrol show hostnames "$SLURM_JOB_NODELIST" | sed -n 1p)

# Since Slurm 22.05, srun may not inherit the job's --cpus-per-task, and would give a task one core.
discover() {
    srun --cpus-per-task="$SLURM_CPUS_PER_TASK" --kill-on-bad-exit torchrun \
        --nnodes="$SLURM_NNODES" --nproc-per-node=1 \
        --rdzv-backend=c10d --rdzv-id="$SLURM_JOB_ID" --rdzv-endpoint="$first:29500" \
        -m beerlike discover "$@"
}

if [ "$1" != --seeds ]; then
    discover "$@"
elif [ "${4-}" = -o ]; then
    for seed in ${2//,/ }; do discover "$3" -o "$5/seed$seed" --seed "$seed" "${@:6}"; done
else
    echo 'error: give --seeds "0 1 2" INPUT -o OUT in that order.' >&2
    exit 1
fi
