"""The largest inputs that are accepted. docs/limits.md states them for users."""

CARD_BYTES = 1 << 20
PATH_LINKS = 24
LOOP_ENTRIES = 64
LOOPS = 1024
COLOURS = 64
SIMULATED_COLOURS = 8
EXTENT = 1024
LIST_LENGTH = 256
SIMULATED_BETAS = 1e-6, 1e12
LOWEST_FACTOR = 0.1
LOOP_SIDE = 16
VERTEX_LEGS = 8
