"""What surrounds the loop: real-time set-up, signals and timed sequences. The core uses none."""
