"""When does a generator look like a classical Markov chain? Bounds, searches over frames, and
certificates.
"""

from .certificate import check_witness
from .conditions import classical_times
from .critical import critical_time
from .negativity import least_negativity
from .sweeps import sweep

__all__ = ["check_witness", "classical_times", "critical_time", "least_negativity", "sweep"]
