#!/usr/bin/env bash
# A SLURM job that saves before its time is up, and requeues itself until the run is done.
#
#     sbatch slurm.sh simulation.toml
#     sbatch slurm.sh tune --action wilson --beta 5.9 --precision 3e-4
#
#SBATCH --job-name=tadcli
#SBATCH --ntasks=8
#SBATCH --cpus-per-task=1
#SBATCH --time=04:00:00
#SBATCH --signal=USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append

# Load the site's MPI and activate tadcli's environment here.

case ${1:?Usage: sbatch slurm.sh [evolve|tune|nspt] [CARD] [OPTION]...} in
evolve | tune | nspt) ;;
*) set -- evolve "$@" ;;
esac

# Unless the site names an MPI plugin, srun starts tasks that know nothing of each other.
mpi=${SLURM_MPI_TYPE:-$(scontrol show config | awk '$1 == "MpiDefault" { print $3 }')}
case $mpi in
"" | none | "(null)")
    if mpiexec --version 2>&1 | grep -qE "Open ?(MPI|RTE)"; then mpi=pmix; else mpi=pmi2; fi
    ;;
esac

# SIGUSR1 comes five minutes before the limit. tadcli then writes checkpoints and exits with 75.
threads=${SLURM_CPUS_PER_TASK:-1}
srun --mpi="$mpi" --cpus-per-task="$threads" tadcli "$@" --threads "$threads"
status=$?

if [ "$status" -eq 75 ]; then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
