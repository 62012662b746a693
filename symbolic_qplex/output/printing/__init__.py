"""One SymPy expression, or one piece of the user's text, as LaTeX or Unicode.

Start with printer.py. sizes.py judges a result before any text is made of it.
"""
