# The whole paper at full size, and a few sweeps beyond it. docs/reference/config.md explains every key.
# Edit freely: a rerun computes only what the edit changed. `cdwsim plan` shows how much that is.

seed: 2013
results: results              # relative to the working directory

cluster:
  kind: local                 # local | address | slurm | pbs | sge | lsf | htcondor
  # workers: 2                # default: the cores that this process may use

sweeps:
  # From the negative threshold to the positive one: figures 5 and 6.
  threshold:                  # any plain name; it names the dataset and the figure folder
    protocol: threshold       # docs/reference/config.md lists the others
    realizations:             # L: count
      128: 65536
      512: 65536
      2048: 65536
      8192: 65536
      32768: 65536
      131072: 262144          # the paper's largest run
    # u: {min: 0.01, max: 1e5, per_decade: 8}      # where the mean is taken; costs no simulation
    # histogram_u: [20, 50, 200]
    # bins: 32
    # disorder: {kind: wrapped_normal, width: 0.2} # default: uniform on the whole circle

  # From the flat state m = 0 to threshold: figure 7.
  flat:
    protocol: flat
    realizations: {512: 32768, 2048: 32768, 8192: 16384, 32768: 8192, 131072: 4096}

  # The same evolution, seen as active regions that grow and merge.
  merging:
    protocol: regions
    realizations: {512: 16384, 2048: 8192, 8192: 4096, 32768: 1024, 131072: 512}

  # The threshold state alone: figure 4, S, F_th and the strains.
  statics:
    protocol: statics
    realizations: {128: 1e6, 256: 1e6, 512: 1e6, 2048: 1e6}

  # The full long-range model, whose P(0) leaves L/12 sooner the weaker the pinning.
  full:
    protocol: threshold
    model: full
    lam: [5, 10, 30]          # a list is scanned: the dataset gains the dimension lam
    realizations: {16: 4096, 64: 4096, 256: 4096, 1024: 2048, 4096: 768, 16384: 128}

  # Histories drawn from their exact law, with no ring, out to a billion sites.
  records:
    protocol: threshold
    method: records
    realizations: {2^10: 32768, 2^20: 32768, 2^25: 32768, 2^30: 32768}

  # The states that rising and falling forces can reach.
  hysteresis:
    protocol: hysteresis
    max_states: 1e9           # a rare ring has hundreds of times the mean
    realizations: {8: 65536, 32: 65536, 128: 65536, 512: 32768, 2048: 8192, 8192: 1024}

  # The paper's open problem: the threshold state in two dimensions, where z⁺_max tends to 11/8.
  plane:
    protocol: statics
    dim: 2                    # 1 to 4; L is the side
    realizations: {4: 32768, 16: 32768, 32: 16384, 64: 4096, 128: 1024, 256: 128}

  # The steady state of a lattice that a spring pulls, whose avalanches have an exact law.
  pulled:
    protocol: spring
    dim: 2
    stiffness: [1/16, 1/32, 1/64, 1/128]   # 1/K; the exponents need 16 ≤ K ≤ (L/8)²
    realizations: {96: 4096}

  # The velocity against the force, above threshold.
  moving:
    protocol: sliding
    dim: 2
    realizations: {16: 1024, 32: 512, 64: 256}

figures:
  dpi: 300
