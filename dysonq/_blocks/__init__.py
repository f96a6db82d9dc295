"""The block type, its algebra, and arithmetic in gates."""
