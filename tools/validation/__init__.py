"""Published results, simulated afresh on each run.

Each module is one study, with `comparisons(*, full: bool) -> Iterator[Comparison]`.
Without `full`, a Monte Carlo study runs a short, seeded version. A name that starts with `_` is
not a study.
"""
