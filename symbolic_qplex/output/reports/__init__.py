"""What each command shows: on the screen, as JSON, and as a report.

For `qplex derive`, start with summary.py, derivation.py and report.py, in that order. critical.py and
checking.py do the same for the commands of those names.
"""
