"""Sea quarks: smeared links, Dirac operators, their solver, and determinants as pseudofermions."""
