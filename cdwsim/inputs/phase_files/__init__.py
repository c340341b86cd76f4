"""One sample's phases, from a .npy or text file. See docs/reference/phase-files.md."""
