"""The kinds of sweep, a folder each. `protocol` says what one declares; `registry` lists them."""
