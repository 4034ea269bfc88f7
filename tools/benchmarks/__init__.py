"""Speed and timing, each measured beside its baseline.

Each module is one study, with `comparisons(*, full: bool) -> Iterator[Comparison]`.
Without `full`, a soak is cut short. A name that starts with `_` is not a study.
"""
