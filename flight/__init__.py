"""The flight software: a pure core, and the loop, link and recorder around it."""
