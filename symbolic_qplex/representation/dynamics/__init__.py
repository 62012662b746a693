"""What a constant generator leads to: evolution, steady states, correlations and eigenvalues.

Start with evolution.py. For a single mean value it hands over to reduced_response.py, which solves only the
part of the model that matters.
"""
