"""Released names that nothing else uses any more, as thin wrappers. `renamed` leads here."""
