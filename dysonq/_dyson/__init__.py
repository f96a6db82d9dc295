"""Berry and Costa's construction: the series, the system and the read-out."""
