"""What `cdwsim plan` foretells: the resources of a run, and the realizations for a precision."""
