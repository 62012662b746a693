"""Generators that depend on the time.

Start with time_ordered.py. It takes a closed form from solvable_classes.py, has second_opinion.py compare
that with a numerical solution, and leaves the rest to numerical_route.py.
"""
