"""The tadpole factors as a series: boosted, resummed, solved, and with a truncation error."""
