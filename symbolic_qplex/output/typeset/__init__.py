"""Whole matrices, equations, tables and documents in LaTeX.

Start with latex.py, which has the public functions. equations.py and layout.py choose the shape, and
rendering.py fills the templates of latex_templates/.
"""
