"""From a tolerance to a plan."""
