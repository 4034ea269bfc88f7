"""Control laws, chosen by `law.name`."""
