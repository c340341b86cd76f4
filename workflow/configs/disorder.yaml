# The paper's open question: what does another law of the phases change? Only two scales, σ and ρ.
# The report sets every sweep against the formulas, and docs/physics/flat.md has a table of the outcome.
results: results/disorder
figures: {illustrations: false}

sweeps:
  threshold-uniform: &threshold
    protocol: threshold
    realizations: {512: 32768, 2048: 32768, 8192: 32768, 32768: 32768}
  threshold-narrow: {<<: *threshold, disorder: &narrow {kind: uniform, width: 0.5}}
  threshold-narrower: {<<: *threshold, disorder: &narrower {kind: uniform, width: 0.35}}
  threshold-normal: {<<: *threshold, disorder: &normal {kind: wrapped_normal, width: 0.15}}

  flat-uniform: &flat
    protocol: flat
    realizations: {512: 32768, 2048: 32768, 8192: 16384, 32768: 8192, 131072: 4096}
  flat-narrow: {<<: *flat, disorder: *narrow}
  flat-normal: {<<: *flat, disorder: *normal}

  statics-uniform: &statics
    protocol: statics
    realizations: {512: 2e5, 1024: 2e5, 2048: 1e5, 8192: 5e4}
  statics-narrow: {<<: *statics, disorder: *narrow}
  statics-narrower: {<<: *statics, disorder: *narrower}
  statics-normal: {<<: *statics, disorder: *normal}

  # The smaller σ is, the fewer sites matter, and the larger the rings must be.
  flat-narrower:
    protocol: flat
    disorder: *narrower
    realizations: {2048: 32768, 8192: 16384, 32768: 8192, 131072: 4096, 524288: 1024}
  threshold-peaked:
    protocol: threshold
    disorder: &peaked {kind: wrapped_normal, width: 0.08}
    realizations: {1024: 32768, 4096: 32768, 16384: 16384, 131072: 4096}
  flat-peaked:
    protocol: flat
    disorder: *peaked
    realizations: {4096: 16384, 16384: 8192, 65536: 4096, 262144: 2048}
  statics-peaked:
    protocol: statics
    disorder: *peaked
    realizations: {1024: 2e5, 2048: 1e5, 4096: 1e5, 16384: 4e4}
