"""What is known of a SymPy expression before it enters a ring: its symbols, where it is real, its atoms.

Start with atoms.py. realness.py alone decides what is real, and sampling.py finds points for counterexamples.
"""
