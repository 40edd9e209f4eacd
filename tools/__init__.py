"""Scripts that remake the shipped tables. Run them from the root of a checkout."""
