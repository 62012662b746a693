"""Numbers: balls, floats and precision."""
