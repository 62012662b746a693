"""Verdicts on whether an object is physical or classical, and the ways back to its operators.

Start with judging.py. kraus.py finds Kraus and jump operators, and markov.py the generator of a channel.
"""
