"""What `simsat validate` and `simsat bench` share."""
