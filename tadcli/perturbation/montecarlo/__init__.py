"""The self energy as hep-lat/0402033 computes it: by VEGAS, in momentum space.

It is the independent check on the exact sum, so it takes the Feynman rules from the package around
it, and none of the diagrams.
"""
