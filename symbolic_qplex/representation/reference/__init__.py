"""The operators as the user wrote them, in numbers. Closed forms are checked against this room.

It must use no rewrite or derivative of the solvers. Start with as_given.py, which keeps the operators.
in_numbers.py evaluates them, and real_equation.py sets up a master equation for the ODE solver.
"""
