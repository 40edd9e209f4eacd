"""The static potential, Sommer's r0, and the anisotropy of the sideways potential."""
