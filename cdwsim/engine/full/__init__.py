"""The full model on a ring: dynamics under a response that reaches beyond the neighbours."""
