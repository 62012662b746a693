"""The results that a model file or `qplex derive --only` can ask for, the cheapest first."""

RESULTS = tuple(
    "steady_state observables correlations spectra generator verdicts state spectrum propagator".split()
)
