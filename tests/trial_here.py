"""The trial without its host, which takes seconds to start."""

from cdwsim.sweeps.trial import first_calls, second_calls


def tried(*sweeps):
    return [calls.result(1e-9) for calls in second_calls(first_calls(sweeps, 0))]
