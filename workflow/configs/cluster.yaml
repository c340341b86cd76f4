# What two cores cannot reach, on SLURM: lattices beyond those of lattices.yaml, and ten million
# rings of the paper's largest size. docs/reference/clusters.md explains the keys.
results: results/cluster      # every worker must see this folder, at the same path

cluster:
  kind: slurm
  workers: 128                # at most; jobs are submitted as the work needs them
  cores: 8                    # workers in each job
  memory: 24GB                # for each job
  walltime: 04:00:00          # workers retire before it, and new jobs take over
  # queue: batch
  # account: my-project
  # interface: ib0

sweeps:
  threshold:
    protocol: threshold
    realizations: {2048: 1e7, 8192: 1e7, 32768: 1e7, 131072: 1e7}
  flat-2d:
    protocol: flat
    dim: 2
    realizations: &planes {512: 1e4, 1024: 1e4, 2048: 4000, 4096: 2000}
  threshold-2d: {protocol: threshold, dim: 2, realizations: *planes}
  flat-3d:
    protocol: flat
    dim: 3
    realizations: &cubes {64: 1e4, 128: 1e4, 256: 4000, 384: 2000}
  threshold-3d: {protocol: threshold, dim: 3, realizations: *cubes}
