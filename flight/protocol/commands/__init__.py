"""The commands, a module for each topic. `flight.protocol.dictionary` gathers them."""
