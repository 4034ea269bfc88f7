"""What moves the body: closed-loop control and open-loop commands. Part of the pure core."""
