"""The one-loop coupling and anisotropy, from the self energies at small momentum."""
