"""The full model on a lattice, where a jump is felt by hundreds or thousands of sites."""
