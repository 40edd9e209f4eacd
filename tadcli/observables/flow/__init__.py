"""The gradient flow: a field's curve (`evolution`), and the scales of a mean curve (`scales`)."""
