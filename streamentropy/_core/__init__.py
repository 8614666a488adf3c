"""What is computed, with no I/O and no Ray."""
