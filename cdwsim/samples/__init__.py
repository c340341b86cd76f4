"""One sample at a time: its phases, states, evolutions and hysteresis."""
