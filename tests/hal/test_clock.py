from hal.clock import RealTimeClock


class FakeTime:
    def __init__(self):
        self.ns = 1_000_000_123

    def sleep(self, seconds):
        self.ns += round(seconds * 1e9) + 700  # a sleep always runs a little over

    def clock(self):
        return RealTimeClock(0.05, lambda: self.ns, self.sleep)


def test_deadlines_do_not_drift():
    time = FakeTime()
    clock, start_ns = time.clock(), time.ns
    for expected in range(1000):
        assert clock.wait() == (expected, 700 if expected else 0)
        time.ns += 3_000_000
    assert time.ns - start_ns == 999 * 50_000_000 + 3_000_700


def test_a_stall_skips_ticks_and_never_bursts():
    time = FakeTime()
    clock, start_ns = time.clock(), time.ns
    clock.wait()
    time.ns += 270_000_000
    assert clock.wait() == (5, 220_000_000)
    assert clock.wait() == (6, 700)
    assert time.ns - start_ns == 300_000_700
