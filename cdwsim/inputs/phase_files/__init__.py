"""One sample's phases, from a .npy or text file. docs/phase-files.md has the forms and rules."""
