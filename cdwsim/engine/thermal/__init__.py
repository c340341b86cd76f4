"""The toy model at a temperature, by kinetic Monte Carlo in continuous time."""
