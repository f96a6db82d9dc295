"""The discrete adiabatic linear solver and amplification. Knows nothing of ODEs."""
