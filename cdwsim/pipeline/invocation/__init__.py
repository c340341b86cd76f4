"""What a Snakemake command line asks for: its kind, and its targets."""
