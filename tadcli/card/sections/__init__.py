"""The sections of a run card, each key documented where it is declared."""
