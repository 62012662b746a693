"""Linear maps on vectorised operators, kept as the tree of products that made them.

Start with tree.py, which has the class `Map`. composition.py combines maps, framing.py brings in a frame, and
liouvillian.py holds a generator.
"""
