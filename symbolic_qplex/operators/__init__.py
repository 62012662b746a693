"""Master equations in creation, annihilation and spin operators, with no matrices.

Start with master_equation.py. A question is answered on whichever side closes: on the equations for mean
values (moments.py), or on the basis states that the initial one reaches (sectors.py). Either way it ends as a
matrix for the solvers of representation/. words.py reads the user's operators, and normal_order.py is their
algebra.
"""
