import signal

import pytest

from flight.runtime.interrupts import Interrupts


def test_a_second_signal_ends_a_loop_that_hangs_but_never_cuts_the_way_out_short():
    times_s = iter([10.0, 10.1, 12.0])
    with Interrupts(lambda: next(times_s)) as interrupts:
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)
        assert [request.source for request in interrupts.take(0)] == ["SIGINT"]
