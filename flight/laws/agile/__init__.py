"""The `agile` law: near time-optimal slews on wheels and thrusters together."""
