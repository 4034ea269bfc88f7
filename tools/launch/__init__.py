"""Opens a rig, and starts the flight, emulator and station processes."""
