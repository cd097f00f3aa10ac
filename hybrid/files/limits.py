"""Limits on input, far above real use. Past one, a file is refused at once rather than after minutes."""

MOST_BYTES = 100_000_000
MOST_UNPACKED_BYTES = 300_000_000
MOST_CELLS = 20_000_000
MOST_NESTING = 50
MOST_OPERATIONS = 200_000  # of a shop; also the steps of all a laboratory's orders
MOST_MACHINES = 10_000
