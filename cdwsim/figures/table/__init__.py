"""The numbers behind a figure, which go into its CSV file."""
