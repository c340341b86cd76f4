"""`cdwsim export`: results as a few plain netCDF files, to be handed on."""
