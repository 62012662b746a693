"""What can be proved about a critical time: upper bounds, and the exact answers for a qubit.

Start with bounds.py. qubit_spectra.py decides a qubit over all MICs, and cycle_frames.py builds the frames
that reach its value.
"""
