"""Workers: on this machine, at an address, or from a batch queue. It knows no physics."""
