"""Kaspar and Mungan's exactly solvable charge-density-wave model."""
