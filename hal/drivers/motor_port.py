"""Finds the motors on one port, in whatever state they were left, without moving them."""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import get_args

from serial.tools.list_ports import comports

from config.errors import SettingsError
from config.hardware import Baud, Motors
from config.vehicle import Wheels
from hal.drivers.firmware import Firmware, parse_identity
from hal.drivers.serial_link import (
    BITS_PER_BYTE,
    EVERY_MOTOR,
    POWER_UP_BAUD,
    PortError,
    ReplyError,
    SerialLink,
)
from hal.drivers.smartmotor import SmartMotor
from hal.drivers.worker import DeviceError

_BAUDS: tuple[int, ...] = get_args(Baud)
# A busy computer can make a reply late, and a Class 5 is deaf for half a second after power-up.
_ATTEMPTS = 4
_FIRST_POLLS = 4
_FIRST_POLL_GAP_S = 0.05


@dataclass(frozen=True)
class MotorPort:
    name: str
    #: The wheels on it, counting from 0, in the order of the chain.
    indices: Sequence[int]
    wiring: Motors
    wheels: Wheels
    rate_hz: float

    def connect(self) -> tuple[SerialLink, list[SmartMotor]]:
        """The open link and its motors, each with a first reading."""
        try:
            link = SerialLink(
                self.name, self.wiring.reply_timeout_s, chained=self.wiring.daisy_chain
            )
        except PortError as error:
            present = ", ".join(sorted(port.device for port in comports())) or "none"
            raise DeviceError(
                f"cannot open the serial port {self.name}: {error}; check hardware.motors.ports, "
                f"that no other program has it, and that you may use it (ports here: {present})"
            ) from None
        try:
            return link, self._bring_up(link)
        except BaseException:
            link.close()
            raise

    def traffic_bytes(self, firmwares: Sequence[Firmware]) -> int:
        """Each tick's bytes. Replies follow questions, so the two ways cannot overlap."""
        lines = [line for firmware in firmwares for line in firmware.generation.traffic]
        addresses = sum(line[0].isalpha() for line in lines) if self.wiring.daisy_chain else 0
        return sum(len(line) + 1 for line in lines) + addresses

    def slowness(self, exchanges_s: float) -> str | None:
        """What to tell the operator, if one tick's exchanges take this long."""
        if exchanges_s * self.rate_hz <= 1.0:
            return None
        return (
            f"a tick's exchanges on {self.name} take {exchanges_s * 1e3:.0f} ms, but a tick lasts "
            f"{1e3 / self.rate_hz:.0f} ms, so the wheels will lag and may raise false faults; "
            "set the USB adapter's latency timer to 1 ms, give each motor a port, "
            "or lower loop.rate_hz"
        )

    @property
    def _addresses(self) -> Sequence[int]:
        return range(1, len(self.indices) + 1) if self.wiring.daisy_chain else [EVERY_MOTOR]

    def _bring_up(self, link: SerialLink) -> list[SmartMotor]:
        for _ in range(_ATTEMPTS):
            try:
                baud, firmwares = self._search(link)
                self._require_capacity(firmwares)
                if baud != self.wiring.baud:
                    self._change_baud(link, baud)
                return self._first_readings(link, firmwares)
            except ReplyError as error:
                problem = error
        raise DeviceError(f"{self.name}: {problem}")

    def _search(self, link: SerialLink) -> tuple[int, list[Firmware]]:
        problems = []
        for baud in dict.fromkeys((self.wiring.baud, POWER_UP_BAUD, *_BAUDS)):
            link.set_baud(baud)
            if link.chained:
                with suppress(ReplyError):  # numbering it afresh would end any stored program
                    return baud, self._identify(link)
                self._number_chain(link)
            else:
                link.announce(EVERY_MOTOR, "ECHO_OFF")
            try:
                return baud, self._identify(link)
            except ReplyError as error:
                problems.append(str(error))
        wanted = f"a chain of {len(self.indices)} motors" if link.chained else "a motor"
        raise ReplyError(
            f"cannot find {wanted} at any baud rate ({max(problems, key=len)}); "
            "check the power, the cable and hardware.motors.daisy_chain"
        )

    def _identify(self, link: SerialLink) -> list[Firmware]:
        firmwares = []
        for address in self._addresses:
            # The reply sets the scale of every speed, so one wrong digit must not pass.
            reply, again = link.identify(address), link.identify(address)
            if reply != again:
                raise ReplyError(f"garbled reply: firmware {reply}, then {again}")
            if not (firmware := parse_identity(reply)):
                raise ReplyError(f"firmware {reply} is not 4.1 or later, or Class 5")
            firmwares.append(firmware)
        return firmwares

    def _number_chain(self, link: SerialLink) -> None:
        """With echo off only the first motor hears. Once numbered, it sleeps and passes all on."""
        for command in ("WAKE", "ECHO", "END", "SADDR0", "ECHO_OFF"):
            link.announce(EVERY_MOTOR, command)
        for address in self._addresses:
            link.announce(EVERY_MOTOR, f"SADDR{address}")
            link.announce(address, "ECHO")
            link.announce(address, "SLEEP")
        link.announce(EVERY_MOTOR, "WAKE")

    def _require_capacity(self, firmwares: Sequence[Firmware]) -> None:
        count, baud = self.traffic_bytes(firmwares), self.wiring.baud
        needed = count * BITS_PER_BYTE * self.rate_hz
        if needed <= baud:
            return
        remedies = [f"lower loop.rate_hz to {baud / (count * BITS_PER_BYTE) // 0.1 / 10:g}"]
        remedies += [f"set it to {each}" for each in _BAUDS if each >= needed][:1]
        remedies += ["give each motor a port"] if len(firmwares) > 1 else []
        raise SettingsError(
            "hardware.motors.baud",
            f"{baud} cannot carry the traffic on {self.name}: {count} bytes a tick × "
            f"{BITS_PER_BYTE} bits × {self.rate_hz:g} Hz = {needed:.0f} baud; "
            + ", or ".join(remedies),
        )

    def _change_baud(self, link: SerialLink, old_baud: int) -> None:
        link.announce(EVERY_MOTOR, f"BAUD{self.wiring.baud}")
        time.sleep(self.wiring.baud_change_s)
        link.set_baud(self.wiring.baud)
        try:
            self._identify(link)
        except ReplyError:
            raise ReplyError(
                f"the motors answer at {old_baud} baud but not at {self.wiring.baud}; lower "
                "hardware.motors.baud (legacy motors may stop at 38400), or raise baud_change_s"
            ) from None

    def _first_readings(self, link: SerialLink, firmwares: Sequence[Firmware]) -> list[SmartMotor]:
        signs = self.wiring.signs or (1,) * len(self.wheels.axes)
        motors = [
            SmartMotor(link, address, firmware, signs[index], self.wiring, self.wheels)
            for address, firmware, index in zip(
                self._addresses, firmwares, self.indices, strict=True
            )
        ]
        # Flight holds a spinning wheel at the first speed that it sees, so several must agree.
        for _ in range(_FIRST_POLLS):
            time.sleep(_FIRST_POLL_GAP_S)
            for motor in motors:
                motor.poll()
        return motors


def motor_ports(wiring: Motors, wheels: Wheels, rate_hz: float) -> list[MotorPort]:
    assert wiring.ports
    every = wiring.connected_wheels(len(wheels.axes))
    return [
        MotorPort(name, every if wiring.daisy_chain else [index], wiring, wheels, rate_hz)
        for index, name in zip(every, wiring.ports, strict=False)
    ]
