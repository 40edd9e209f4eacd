"""Figures, drawn with matplotlib. Import a module of this package only when it is needed."""
