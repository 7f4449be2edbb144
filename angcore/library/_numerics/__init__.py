"""The numerical methods behind the three steps of the algorithm.

Step 1, the dichotomy spectrum
    `qr` is the discrete QR method, and `singular` rejects matrices that are not invertible. `gaps`
    decides which growth rates are separated, and `buffer` how many steps to discard at each end.
Step 2, the spectral bundles
    `qr` computes them by backward iteration, and `splitting` restricts the system to each of them.
Step 3, the angular value
    `traces` defines the trace spaces and computes their orbits, and `maximum` selects the one with
    the largest mean angle. `averages` and `diagnostics` supply the error bar and the warnings.

For a periodic system, `monodromy`, `eigenvalues` and `floquet` replace steps 1 and 2, and `periods`
the error bar. Step 3 sees both kinds of system through `decomposition`. `finite_time` holds what is
specific to a finite time interval. The package `search` optimises over trace spaces, and `kernels`
holds the compiled loops; the method can be read without either.

The notation is the same throughout. The system has N steps in dimension d, of which M remain after
the buffers are discarded. The k fastest directions are computed, and the subspaces have dimension
s. Basis vectors are stored as the rows of an array, so that each is contiguous in memory.
"""
