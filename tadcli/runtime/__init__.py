"""What a job needs of its machine: ranks, threads, memory, signals and compiled code."""
