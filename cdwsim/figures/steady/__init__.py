"""Figures of the steady states."""
