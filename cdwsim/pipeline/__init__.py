"""From a config to stored blocks, datasets, figures and a report. docs/architecture.md is the map."""
