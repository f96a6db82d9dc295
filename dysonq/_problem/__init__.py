"""The equation: expressions in t, operators and files. No circuits."""
