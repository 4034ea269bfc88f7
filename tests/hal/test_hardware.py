from unittest import mock

import pytest

from hal.hardware import Hardware


def test_leaving_shuts_the_valves_leaves_the_wheels_alone_and_closes_even_if_a_step_fails():
    devices = mock.Mock()
    devices.valves.command.side_effect = OSError("relay board gone")
    hardware = Hardware(wheels=devices.wheels, valves=devices.valves)
    hardware.resources.callback(devices.close)
    with pytest.raises(OSError, match="relay board"), hardware:
        pass
    assert [call for call in devices.mock_calls if "read" not in call[0]] == [
        mock.call.valves.command((0, 0, 0)),
        mock.call.close(),
    ]
