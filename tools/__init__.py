"""The `simsat` command, which wires the rest together; validation, sweeps and benchmarks."""
