"""What several stages share: the job, stored sums and chains, and sharing out the work."""
