"""The kinds of sample: a ring or a lattice, in the toy model or the full one."""
