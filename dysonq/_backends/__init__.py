"""Simulators: Aer and sparse run the gates, and auto chooses among them and blocks."""
