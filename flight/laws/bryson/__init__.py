"""The thruster logic of Bryson, Control of Spacecraft and Aircraft, chapter 3."""
