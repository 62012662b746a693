"""The work of `qplex check`."""
