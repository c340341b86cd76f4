"""The toy model on a torus of up to four axes, run as a sandpile. See docs/physics/lattices.md."""
