# The full model from both starts: on rings up to the paper's largest, and in two dimensions.
# docs/physics/full.md reports what this finds.
results: results/full
figures: {illustrations: false}

sweeps:
  threshold:
    protocol: threshold
    model: full
    lam: [10, 30]
    realizations: &rings {512: 4096, 2048: 2048, 8192: 1024, 32768: 256, 131072: 128}
  flat: {protocol: flat, model: full, lam: 10, realizations: *rings}

  flat-2d:
    protocol: flat
    dim: 2
    model: full
    lam: [2, 10]
    realizations: {16: 4000, 32: 4000, 64: 4000, 128: 2000, 256: 600, 512: 64}
  threshold-2d:
    protocol: threshold
    dim: 2
    model: full
    lam: [2, 10]
    realizations: {16: 4000, 32: 4000, 64: 2000, 128: 1000, 256: 256}
