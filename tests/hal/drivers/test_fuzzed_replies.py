"""Motor replies have no checksum. Whatever becomes of them, the driver must do no harm."""

import math
import random
from contextlib import suppress

import pytest

from config.errors import InputError
from hal.drivers.serial_link import ReplyError
from sim_hal.emulators.smartmotor import Class5Motor, LegacyMotor

SEEDS = range(24)
RIGS = pytest.mark.parametrize(
    ("kind", "count"), [(LegacyMotor, 1), (LegacyMotor, 2), (Class5Motor, 1), (Class5Motor, 2)]
)
STEEPEST_RAD_S2 = 5.37 / 0.2324


def mutated(reply, rng):
    at, digit = rng.randrange(len(reply) + 1), b"%d" % rng.randrange(10)
    head, tail = reply[:at], reply[at:]
    return rng.choice(
        [
            head,
            tail,
            reply + reply,
            head + tail[1:],
            head + digit + tail,
            head + digit + tail[1:],
            head + bytes([rng.choice(b"-,/. \r\n\0")]) + tail,
            head + rng.randbytes(rng.randrange(1, 30)) + tail[1:],
            digit * rng.choice([1, 10, 11, 5000]) + reply,
            b"%d\r" % rng.choice([-1, 0, 2**16, 2**31, -(2**31) - 1, rng.randrange(2**32)]),
        ]
    )


def spinning(kind, count, rng):
    motors = [kind(4000, rng.randrange(-(2**31), 2**31), 38400) for _ in range(count)]
    for number, motor in enumerate(motors, 1):
        motor.leave_running(rng.uniform(-200_000, 200_000))
        motor.baud, motor.address, motor.echo = 38400, number * (count > 1), count > 1
    return motors


def true_rad_s(motor):
    return motor.shaft_speed * math.tau / motor.counts_per_rev


def spoil_one(rng, among):
    left = [rng.randrange(among)]

    def alter(reply):
        left[0] -= 1
        return mutated(reply, rng) if left[0] == -1 else reply

    return alter


@RIGS
def test_one_bad_reply_at_start_changes_no_scale_and_no_speed(connect, kind, count):
    """Flight holds each wheel at the first speed that it sees."""
    for seed in SEEDS:
        rng = random.Random(seed)
        motors = spinning(kind, count, rng)
        _, drivers = connect(*motors, alter=spoil_one(rng, 14 * count), counts_per_rev=4000)
        for motor, driver in zip(motors, drivers, strict=True):
            assert driver.firmware.sample_rate_hz == pytest.approx(1e8 / motor.period_10ns), seed
            assert driver.sample[0] == pytest.approx(true_rad_s(motor), abs=0.5), seed


@RIGS
def test_a_noisy_line_at_start_moves_nothing_and_gives_a_short_message(plug_in, kind, count):
    for seed in SEEDS[::4]:
        rng = random.Random(seed)
        motors = spinning(kind, count, rng)
        speeds = list(map(true_rad_s, motors))

        def alter(reply, rng=rng):
            return mutated(reply, rng) if rng.random() < 0.4 else reply

        _, port = plug_in(*motors, alter=alter, counts_per_rev=4000)
        message = ""
        try:
            port.connect()
        except InputError as error:
            message = str(error)
        assert len(message) < 300, seed
        assert message.isprintable(), seed
        assert list(map(true_rad_s, motors)) == speeds, seed


@RIGS
def test_in_flight_a_speed_is_near_the_truth_and_the_link_recovers(connect, kind, count):
    for seed in SEEDS[::8]:
        rng = random.Random(seed)
        motors = spinning(kind, count, rng)
        wire, drivers = connect(*motors, counts_per_rev=4000)
        speeds = list(map(true_rad_s, motors))
        for tick in range(60):
            share = 0.15 * (tick < 40)
            wire.alter = lambda reply, r=rng, s=share: (
                mutated(reply, r) if r.random() < s else reply
            )
            wire.sleep(0.05)
            for driver, speed in zip(drivers, speeds, strict=True):
                last_rad_s, last_s = driver.sample
                with suppress(ReplyError):
                    driver.poll()
                    driver.drive(speed)
                reach = 2 * STEEPEST_RAD_S2 * (wire.now_s - last_s) + 1
                assert abs(driver.sample[0] - last_rad_s) <= reach, seed
        for driver, speed in zip(drivers, speeds, strict=True):
            # A wrong status can pass for a fault, and a motor that is off is timed by its encoder.
            assert driver.sample[0] == pytest.approx(speed, abs=1 if driver.fault else 0.01), seed
            assert wire.now_s - driver.sample[1] < 0.1, seed


@pytest.mark.parametrize("reply", [b"-1\r", b"65536\r", b"4294967296\r"])
def test_a_status_of_more_than_16_bits_is_garbled_and_latches_no_fault(connect, reply):
    wire, (driver,) = connect(Class5Motor(4000, 0, 38400))
    wire.alter = lambda _: reply
    with pytest.raises(ReplyError, match="garbled"):
        driver.poll()
    assert driver.fault is None


def test_a_wrong_digit_in_the_identity_does_not_change_the_scale(connect):
    spoilt = [b"4576/415\r"]

    def alter(reply):
        return spoilt.pop() if spoilt and b"/" in reply else reply

    _, (driver,) = connect(LegacyMotor(4000, 0, 38400), alter=alter, counts_per_rev=4000)
    assert not spoilt
    assert driver.firmware.sample_rate_hz == pytest.approx(4069.01)


def test_a_change_beyond_the_ramp_is_believed_only_when_it_comes_twice(connect):
    motor = Class5Motor(8000, 0, 38400)
    wire, (driver,) = connect(motor)
    motor.leave_running(8000 * 2 / math.tau)
    seen = []
    for _ in range(2):
        wire.sleep(0.05)
        driver.poll()
        seen.append(driver.sample[0])
    assert seen == pytest.approx([0, 2], abs=1e-3)


def test_a_flood_of_digits_gives_a_short_message(plug_in):
    _, port = plug_in(Class5Motor(8000, 0, 38400), alter=lambda reply: b"1" * 5000 + reply)
    with pytest.raises(InputError, match=r"firmware \d{8}/5.0.3.44 is not"):
        port.connect()
