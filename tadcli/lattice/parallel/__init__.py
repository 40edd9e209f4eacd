"""Threads, halos and sums, whose results do not depend on how the work is split."""
