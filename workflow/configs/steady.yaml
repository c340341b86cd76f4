# The two steady states in two and three dimensions. docs/physics/steady.md has what this study finds.

results: results/steady

sweeps:
  # τ and z, from the exact law. The softest spring reaches an eighth of the way across.
  forests-2d:
    protocol: spring
    method: forests
    dim: 2
    stiffness: [2^-4, 2^-6, 2^-8, 2^-10, 2^-12, 2^-14]
    realizations: {1024: 384}
  forests-3d:
    protocol: spring
    method: forests
    dim: 3
    stiffness: [2^-2, 2^-3, 2^-4, 2^-5, 2^-6, 2^-7, 2^-8]
    realizations: {128: 192}

  # The same from the dynamics, which also has the force and its correlator.
  pulled-2d:
    protocol: spring
    dim: 2
    stiffness: [2^-4, 2^-6, 2^-8, 2^-10]
    realizations: {256: 1536}
  pulled-3d:
    protocol: spring
    dim: 3
    stiffness: [2^-2, 2^-3, 2^-4, 2^-5, 2^-6]
    realizations: {64: 256}
  pulled-ring:
    protocol: spring
    stiffness: [2^-4, 2^-6, 2^-8, 2^-10]
    realizations: {4096: 4096}

  # The whole staircase, and then β. For that the forces stop where the velocity passes 1/20,
  # since the steps are felt beyond.
  sliding-2d:
    protocol: sliding
    dim: 2
    realizations: {32: 1024, 64: 512, 128: 128}
  beta-2d:
    protocol: sliding
    dim: 2
    f: [2^-12, 2^-11, 2^-10, 2^-9, 2^-8, 2^-7, 2^-6, 2^-5]
    max_rounds: 2^25          # at 512², a rare search needs more than the default
    realizations: {64: 1024, 128: 512, 256: 256, 512: 128}
  beta-3d:
    protocol: sliding
    dim: 3
    f: [2^-10, 2^-9, 2^-8, 2^-7, 2^-6, 2^-5, 2^-4, 2^-3]
    realizations: {16: 1024, 32: 512, 64: 256, 96: 64}

figures:
  illustrations: false
