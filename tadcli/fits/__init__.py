"""Higher orders of the series, fitted to measured tadpole factors."""
