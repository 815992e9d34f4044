# Settings for `blochsweep solve CASE -o STORE --cluster cluster/slurm.yaml`. Copy this file and fit it to your site.
#
# Under `jobqueue: slurm:` goes any keyword of dask-jobqueue's SLURMCluster. What is left out comes from your own
# Dask configuration (~/.config/dask/). Commented lines show examples, or the default where they say so.
# SBATCH_* variables in your environment, such as SBATCH_PARTITION, override this file.
jobqueue:
  slurm:
    # One job. It runs a single-threaded worker on each core, and they split the memory evenly.
    # `blochsweep solve CASE -o STORE --dry-run` prints the memory to give each worker.
    cores: 4
    memory: 16GiB
    walltime: "01:00:00"        # a job that reaches it is replaced

    # queue: compute            # the partition
    # account: my-project
    # job-extra-directives: ["--qos=normal"]

    # The network between the driver and the nodes. Without it, the scheduler listens at the driver's host name.
    # Set it if that name resolves to loopback, which the driver warns of.
    # interface: ib0

    # Shell lines to run before the workers start. They use the driver's Python unless `python` names another.
    # job-script-prologue: ["module load python"]

    # local-directory: $TMPDIR  # node-local scratch, for data that a worker spills
    # log-directory: logs       # keeps the jobs' logs, which are otherwise removed with the keys

    # Traffic is encrypted with keys made for the run. They lie in a private folder here, which the nodes must see.
    # shared-temp-directory: "~"    # the default

    # There is no dashboard unless you ask. It needs bokeh, and has neither password nor encryption.
    # scheduler-options: {dashboard-address: "127.0.0.1:8787"}

# The arguments of the cluster's adapt().
adapt:
  maximum-jobs: 4               # the default
  # minimum-jobs: 1             # the default
  # target-duration: 30s        # the default: ask for enough jobs to clear the waiting tasks in this time

# How long the run may be without any worker, at the start or later.
wait-for-workers:
  timeout: 15m                  # the default
