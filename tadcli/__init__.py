"""Tadpole factors of lattice gauge actions, after hep-lat/0402033."""

import sys

from tadcli.renamed import OldNames

__version__ = "0.2.0"

sys.meta_path.insert(0, OldNames())
