"""When does a generator look like a classical Markov chain?

Start with critical.py. It takes upper bounds and exact answers from proved/, and lower bounds from search/.
certificate.py checks every frame that is handed over.
"""

from .certificate import check_witness
from .critical import critical_time
from .negativity import least_negativity
from .proved.classical_region import classical_times
from .sweeps import sweep

__all__ = ["check_witness", "classical_times", "critical_time", "least_negativity", "sweep"]
