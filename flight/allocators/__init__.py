"""Allocators, which share a law's torque among the devices, chosen by `allocator.name`."""
