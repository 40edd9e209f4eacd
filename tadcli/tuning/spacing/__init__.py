"""The couplings and the tadpole factors that give a wanted spacing and true anisotropy."""
