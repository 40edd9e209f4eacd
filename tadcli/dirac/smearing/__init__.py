"""The links that quarks see, and the way back from their cofactors to the gauge field's."""

from tadcli.dirac.smearing.links import Links, QuarkLinks
from tadcli.dirac.smearing.plaquettes import SmearedPlaquettes

__all__ = ["Links", "QuarkLinks", "SmearedPlaquettes"]
