"""The real drivers. They have run only against `sim_hal.emulators`, never on a real device."""
