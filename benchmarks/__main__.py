import sys

from benchmarks import driving, kernels, lattices, scale, steady, thermal, waiting, workflow
from cdwsim.pipeline.trials import measure_D

PARTS = {
    "kernels": kernels.main,
    "lattices": lattices.main,
    "steady": steady.main,
    "driving": driving.main,
    "thermal": thermal.main,
    "workflow": workflow.main,
    "waiting": waiting.main,
    "scale": scale.main,
}

chosen = sys.argv[1:] or [part for part in PARTS if part != "scale"]
if unknown := set(chosen) - PARTS.keys():
    sys.exit(f"no benchmark {unknown.pop()}: choose from {', '.join(PARTS)}")
print(f"D, the time for NumPy to draw one number, is {1e9 * measure_D():.2f} ns here.")
for part in chosen:
    PARTS[part]()
