# The paper's open question: do the exponents survive another law of the phases?
# The report's table of fitted exponents has the answer.
results: results/disorder
figures: {illustrations: false}

sweeps:
  threshold-uniform: &threshold
    protocol: threshold
    realizations: {512: 32768, 2048: 32768, 8192: 32768, 32768: 32768}
  threshold-narrow: {<<: *threshold, disorder: &narrow {kind: uniform, width: 0.5}}
  threshold-normal: {<<: *threshold, disorder: &normal {kind: wrapped_normal, width: 0.15}}

  flat-uniform: &flat
    protocol: flat
    realizations: {512: 32768, 2048: 32768, 8192: 16384, 32768: 8192, 131072: 4096}
  flat-narrow: {<<: *flat, disorder: *narrow}
  flat-normal: {<<: *flat, disorder: *normal}
