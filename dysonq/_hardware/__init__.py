"""IBM devices, real and fake: checks before a run, job records, and decoding."""
