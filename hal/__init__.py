"""What flight may ask of hardware, and the real drivers."""
