"""Flight's end of the link to the ground."""
