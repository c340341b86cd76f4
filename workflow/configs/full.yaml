# The paper's long-range model, from both starts, up to the paper's largest ring.
results: results/full
figures: {illustrations: false}

sweeps:
  threshold:
    protocol: threshold
    model: full
    lam: [10, 30]
    realizations: &rings {512: 4096, 2048: 2048, 8192: 1024, 32768: 256, 131072: 128}
  flat: {protocol: flat, model: full, lam: 10, realizations: *rings}
