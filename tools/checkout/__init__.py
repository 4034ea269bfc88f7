"""The stages of `simsat check`."""
