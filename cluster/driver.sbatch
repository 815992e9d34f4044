#!/usr/bin/env bash
# Run the driver as a job of its own, so that it outlives your login. With blochsweep on the PATH:
#
#     sbatch cluster/driver.sbatch CASE -o STORE --cluster cluster/slurm.yaml
#
# The arguments are those of `blochsweep solve`. The driver submits the worker jobs, so the site must allow sbatch
# on its nodes. If the time runs out, submit the same line again: the run resumes from the store.
#
#SBATCH --job-name=blochsweep
#SBATCH --output=blochsweep-%j.log
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=2
#SBATCH --mem=4G
#SBATCH --time=01:00:00
# SIGTERM two minutes before the limit leaves the driver time to cancel its workers.
#SBATCH --signal=B:TERM@120

exec blochsweep solve "$@" # exec, so that the signal reaches the driver and not this shell
