"""What Python users call: compile, simulate, sample, and the linear solver by itself."""
