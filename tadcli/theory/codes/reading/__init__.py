"""The run that an input file of MILC or Chroma describes."""

from collections.abc import Callable

from tadcli.theory.codes.reading import chroma, milc
from tadcli.theory.codes.reading.found import FoundRun


def run_in(text: str, named_file: Callable[[str], str | None] = lambda name: None) -> FoundRun:
    """`named_file` gives the text of a file that this one names, if it is at hand.

    Raises InputError, with the end of a sentence about the file.
    """
    is_xml = text.lstrip().startswith("<")
    return chroma.run_in(text) if is_xml else milc.run_in(text, named_file)
