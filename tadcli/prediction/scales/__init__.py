"""The spacing and the true anisotropy of an action, and the couplings that give them."""
