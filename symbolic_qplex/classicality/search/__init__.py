"""The numerical search over frames, which gives lower bounds. Its best frame is then made exact and checked.

Start with strategy.py, which picks the problems of formulations.py and runs them through multistart.py.
"""
