"""Where each claim stands in the arXiv version of the paper."""

from __future__ import annotations

# Each key is followed by the number of its equation, unless the claim is in the text. A key stands for all
# that begin with it and a dot.
_SECTIONS = {
    "II B": "duals=4 dual-trace reconstruction=5 sic-gram=6 sic-inverse=6 hilbert-schmidt=7 star=8 pure=10 "
    "power-traces=12 newton-girard=13 zero-roots=17 routh-hurwitz=19",
    "II C": "product-duals product-state=21 multi-index",
    "II D": "channel=22 pseudostochastic channel-from-matrix=23 dual-channel=24 kraus=26 product-channel=29 "
    "partial-trace=31 entangled-state=33 channel-from-choi=35 choi-vector=36 matrix-from-choi=37 "
    "orthonormal-vectors=38 matrix-units=39 choi-from-units=40 sic-entangled-vector=42",
    "II E": "measurement=44 measurement-columns effects-from-matrix=45 row-trace=47 circled-star=48 "
    "effect-powers=50 spectral-projectors=51 mean-value=52 product-measurement",
    "II F": "transition-inverse transition-state=54 transition-channel=55 transition-measurement=56",
    "III A": "von-neumann=59 hamiltonian-real hamiltonian-columns commutator-hermitian sic-antisymmetric "
    "unitary-invariance=61 hamiltonian-invariance=62 free-parameters vectorised-product vectorised-sandwich "
    "vectorised-state=66 vectorised-duality=66 vectorised-generator=67 hamiltonian-expansion=68 "
    "generator-expansion=70 generator-orthogonality=71 hamiltonian-projector=73",
    "III B": "dissipator=75 dissipator-matrix=76 dissipator-form complement-vector=79 "
    "conditional-positivity=80",
    "III C": "heisenberg=82",
    "IV": "zero-diagonal generator.hamiltonian=91 generator.depolarisation=92 generator.dephasing=93 "
    "generator.damping=94 propagator=89",
    "V A": "initial-state=104",
    "V B": "decomposition.1=105",
    "V C": "decomposition.2=108",
    "V D": "read-out=110",
}
_PLACES = {
    key: f"{section}, ({number})" if number else section
    for section, items in _SECTIONS.items()
    for key, _, number in (item.partition("=") for item in items.split())
} | {
    "critical": "IV, Fig. 3",
    "circuit.hadamard": "V, Fig. 4",
    "circuit.cluster": "V, Fig. 5",
    "circuit.read-out": "V, Fig. 6",
    "circuit.grover": "V, Fig. 7",
    "appendix": "Table II",
    "gate": "Fig. 8",
}


def place(key: str) -> str:
    """The section with the equation, or the figure or table."""
    return _PLACES[key] if key in _PLACES or "." not in key else place(key.rpartition(".")[0])


def order(key: str) -> int:
    """To sort claims as the paper has them."""
    return list(_PLACES.values()).index(place(key))
