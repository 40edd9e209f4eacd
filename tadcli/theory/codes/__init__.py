"""Other lattice codes: what they mean by an action and its β, and their input files.

`catalogue` holds the conventions, `matching` finds the code's action that equals one of ours, and
`writing` and `reading` know the syntax of the files.
"""

from typing import Literal

CodeName = Literal["milc", "chroma", "grid", "openqcd", "fastsum", "pyquda"]
