"""States, channels, measurements and generators as vectors and matrices in a frame."""
