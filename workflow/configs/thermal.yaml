# Thermal rounding and creep, in two dimensions and on the ring.
# docs/physics/thermal.md has what this study finds.

results: results/thermal

sweeps:
  # The rounded curves, and their collapse.
  rounding-2d:
    protocol: thermal
    dim: 2
    T: [1e-5, 1e-4, 1e-3, 1e-2]
    f: [-0.2, -0.1, -0.06, -0.03, -0.01, 0, 0.01, 0.03, 0.06, 0.1, 0.2]
    time: 1e200
    max_jumps: 80
    realizations: {64: 64}
  rounding-ring:
    protocol: thermal
    T: [1e-5, 1e-4, 1e-3, 1e-2]
    f: [-0.2, -0.1, -0.06, -0.03, -0.01, 0, 0.01, 0.03, 0.06, 0.1, 0.2]
    time: 1e200
    max_jumps: 1200           # a ring is rough, and must go far to forget its start
    realizations: {128: 64}

  # ψ. Two sizes show where the coldest points feel the size.
  psi-2d:
    protocol: thermal
    dim: 2
    T: [1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2]
    f: 0
    time: 1e200
    max_jumps: 80
    realizations: {64: 256, 256: 64}
  psi-ring:
    protocol: thermal
    T: [1e-5, 1e-4, 1e-3, 1e-2]
    f: 0
    time: 20000
    realizations: {512: 64, 2048: 64}

  # With no temperature, for the β that this clock has.
  cold-2d:
    protocol: thermal
    dim: 2
    T: 0
    f: [1/512, 1/128, 1/32, 1/8]
    time: 1e200
    max_jumps: 160
    realizations: {256: 64}
  cold-ring:
    protocol: thermal
    T: 0
    f: [0, 0.01, 0.02]
    time: 20000
    realizations: {1024: 64}

  # Creep, over 28 decades of the velocity.
  creep-2d:
    protocol: thermal
    dim: 2
    T: [1/250, 1/500, 1/1000, 1/2000, 1/3000, 1/4000, 1/5000]
    f: [-0.4, -0.3, -0.2, -0.1]
    time: 1e200
    max_jumps: 80
    realizations: {32: 64}

figures:
  illustrations: false
