"""Records and objects as LaTeX, text, JSON and plots.

printing/ writes one expression, typeset/ lays out matrices, tables and documents, and reports/ holds what
each command shows. Start with typeset/latex.py for the public functions, or with records.py for the commands.
"""
