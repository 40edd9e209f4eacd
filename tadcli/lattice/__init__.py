"""SU(N) fields in vector lanes: layout, halos, arithmetic and random numbers."""
