"""What several stages share: the job, and how a card names chains, fields and stored results."""
