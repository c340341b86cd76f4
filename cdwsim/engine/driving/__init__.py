"""Any state under any sequence of forces: slowly in each kind of sample, or round by round."""
