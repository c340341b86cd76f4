"""The results folder: block paths, sealed zarr stores, and reading them back."""
