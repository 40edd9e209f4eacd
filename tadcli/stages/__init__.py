"""One module per stage: a card in, rows out."""
