"""Figures of lattices."""
