"""Statistics that know no physics: moments, histograms, extrapolation, collapse fits."""
