defaults:
  - algo: annealed
  - case: yangling # On the command line, also the path of a case file or a table of loads.
  - _self_
  - experiment: null

seed: 0
out: null # A new folder under runs/. Name an earlier one to resume or extend it.
n_jobs: -1 # All cores.
backend: processes # or dask
scheduler: null # The address of a Dask scheduler; without it, backend=dask starts a local cluster.
trace: null # Store statistics of the population every so many generations.
