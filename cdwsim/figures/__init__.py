"""Datasets in, matplotlib Figures out. `catalog` lists them and `style` gives them one look."""
