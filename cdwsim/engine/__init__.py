"""The numba kernels: arrays in, arrays out.

Phases and heights are fixed-point integers (see `fixed`), so sums and comparisons are exact and
no result depends on the order of operations or on the machine.
"""
