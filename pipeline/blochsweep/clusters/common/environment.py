"""What every worker that this package starts is given."""

# Dask's schedulers and workers always serve plain HTTP, dashboard or not, and by default on every interface.
HTTP_ADDRESS = "127.0.0.1:0"

WORKER_ENVIRONMENT = {
    # There is one worker per core already.
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    # Dask sets the first to 64 kB, after which glibc maps and faults in every temporary array afresh.
    # These are the values that glibc's own tuning ends at.
    "MALLOC_TRIM_THRESHOLD_": str(64 * 2**20),
    "MALLOC_MMAP_THRESHOLD_": str(32 * 2**20),
}
