"""From a tree of maps to what the user gets: formulas with short names, numbers, and proofs.

Start with stored.py, which is what each public object holds. solution.py writes its closed form,
evaluation.py puts values in, and proofs.py checks it.
"""
