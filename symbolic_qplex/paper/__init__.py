"""All that is particular to arXiv:2006.13727: its definitions, its printed values, and their audit."""
