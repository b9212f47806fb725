#!/usr/bin/env bash
# Null models of many webs as a Slurm job array. Copy this file, change its last lines, and submit it:
#
#     sbatch array.sbatch
#
# If some parts fail or run out of time, submit it again: only what is missing is done.
#SBATCH --job-name=quabimo
#SBATCH --array=1-20
#SBATCH --cpus-per-task=4
#SBATCH --mem=4G
#SBATCH --time=02:00:00

# Make `quabimo` available here, as with `module load` or by activating its environment.
# To submit only some of the parts again, write their full number in place of the count.
quabimo nulls my_webs -n 1000 --seed 1 --out results \
    --part "$SLURM_ARRAY_TASK_ID/$SLURM_ARRAY_TASK_COUNT"
