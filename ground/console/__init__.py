"""The terminal console, and its command files."""
