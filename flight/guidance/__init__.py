"""Moving targets, chosen by the `track` command."""
