"""Plain mathematics, with no knowledge of any vehicle. The simulated truth may share it."""
