import numpy as np

import cdwsim


def roughness(alpha):
    m = cdwsim.threshold_state(alpha).m.values
    return {"width": m.std(), "structure_factor": abs(np.fft.rfft(m - m.mean())) ** 2 / m.size}
