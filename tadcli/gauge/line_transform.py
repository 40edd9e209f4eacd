"""The released names of what is now `tadcli.lattice.line_transform`."""

from tadcli.lattice.line_transform import Tables, line_tables, transform_line

__all__ = ["Tables", "line_tables", "transform_line"]
