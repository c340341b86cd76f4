"""The kinds of sweep. `catalog` lists them, and each has a module with four functions:

simulate(options, L, seed, first, n) -> a block: the variables of n realizations
tally(realizations, sweep, L)        -> sums over them, which can be added to other such sums
summarise(totals, sweep, seed)       -> the sweep's dataset, from the totals of every L
checks(dataset, sweep)               -> a verdict on each claim that the sweep covers
"""
