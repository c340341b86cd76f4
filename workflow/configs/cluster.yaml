# Ten million realizations at the paper's largest size, on SLURM. docs/clusters.md explains the keys.
results: results/cluster      # every worker must see this folder, at the same path

cluster:
  kind: slurm
  workers: 128                # at most; jobs are submitted as the work needs them
  cores: 8                    # workers in each job
  memory: 8GB                 # for each job
  walltime: 01:00:00          # workers retire before it, and new jobs take over
  # queue: batch
  # account: my-project
  # interface: ib0

sweeps:
  threshold:
    protocol: threshold
    realizations: {2048: 1e7, 8192: 1e7, 32768: 1e7, 131072: 1e7}
