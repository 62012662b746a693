"""All knowledge of QuTiP and Qiskit: one adapter each, and the reader that chooses between them."""
