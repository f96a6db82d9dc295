"""The dysonq command."""
