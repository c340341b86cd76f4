"""From a config to blocks, datasets, figures and a report. docs/architecture.md is the map."""
