"""Ways to run a circuit."""
