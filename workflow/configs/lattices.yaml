# The toy model in two, three and four dimensions. docs/physics/lattices.md reports what this finds.
results: results/lattices
figures: {illustrations: false}

sweeps:
  # The threshold state, by the dynamics and from its exact law.
  statics-2d:
    protocol: statics
    dim: 2
    realizations: {3: 2e5, 4: 2e5, 8: 1e5, 16: 1e5, 32: 2e5, 64: 1e5, 128: 2e4, 256: 2000, 512: 256, 1024: 64}
  trees-2d:
    protocol: statics
    dim: 2
    method: trees
    realizations: {3: 2e5, 4: 2e5, 16: 1e5, 64: 2e4, 256: 2000, 1024: 128, 4096: 16}
  statics-3d:
    protocol: statics
    dim: 3
    realizations: {4: 2e4, 8: 2e4, 16: 1e4, 32: 2000, 64: 400, 128: 64}
  statics-4d:
    protocol: statics
    dim: 4
    realizations: {4: 1e4, 8: 4000, 16: 512, 32: 64}

  # The way there, from both starts.
  flat-2d:
    protocol: flat
    dim: 2
    realizations: {16: 2e4, 32: 2e4, 64: 1e4, 128: 4000, 256: 1500, 512: 400, 1024: 64}
  threshold-2d:
    protocol: threshold
    dim: 2
    realizations: {16: 2e4, 32: 2e4, 64: 1e4, 128: 4000, 256: 1000, 512: 200}
  flat-3d:
    protocol: flat
    dim: 3
    realizations: {8: 2e4, 16: 1e4, 32: 4000, 64: 800, 128: 128}
  threshold-3d:
    protocol: threshold
    dim: 3
    realizations: {8: 2e4, 16: 1e4, 32: 2000, 64: 400, 128: 64}

  avalanches-1d:
    protocol: avalanches
    realizations: {256: 2e4, 1024: 1e4, 4096: 1e4, 16384: 4000, 2^16: 2000, 2^18: 1000, 2^20: 400}
  avalanches-2d:
    protocol: avalanches
    dim: 2
    realizations: {32: 1e4, 64: 8000, 128: 4000, 256: 1000}
  avalanches-3d:
    protocol: avalanches
    dim: 3
    realizations: {8: 1e4, 16: 8000, 32: 2000, 64: 400}
