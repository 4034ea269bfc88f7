"""Many runs at once: their summaries, the list of a folder's logs, and comparisons."""
