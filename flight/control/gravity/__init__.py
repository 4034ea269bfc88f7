"""Flight against gravity, for a rig on an air bearing."""
