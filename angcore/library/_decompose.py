"""Steps 1 and 2 together, as every analysis of angles needs them."""

from ._base.systems import System
from ._numerics.decomposition import Decomposition
from ._numerics.diagnostics import FiniteDecomposition
from ._numerics.floquet import Floquet
from ._numerics.gaps import Gaps, dims_between
from ._numerics.periods import periodic_decomposition
from ._numerics.qr import QRFactors
from ._numerics.splitting import covariant_lines, invariant_splitting, whole_space
from .bundles import Bundles
from .spectrum import Spectrum, compute_spectrum


def decompose(
    A: System | Bundles,
    s: int,
    buffer: int | None,
    leading: int | None,
    weighted: bool,
    max_work: float,
    max_memory: float,
    with_whole: bool = False,
    check_buffer: bool = True,
) -> tuple[Spectrum, Decomposition]:
    """Return the spectrum, and the finest invariant splitting that the data shows.

    The splitting has a cut at every clear gap, even between overlapping spectral intervals. Inside
    a merged bundle, the search could not follow the slower direction. Bundles from the paper's
    least-squares method are used as they are. For a periodic system, the length of the splitting
    depends on the dimension `s` of the subspaces.

    `with_whole` asks for `Decomposition.whole` too. The large QR factors are not kept.
    """
    if isinstance(A, Bundles):
        spectrum, factors, gaps = stored_spectrum(A, buffer, leading)
    else:
        spectrum, factors, gaps = compute_spectrum(
            A, buffer, leading, max_memory, check_buffer=check_buffer
        )
    if isinstance(factors, Floquet):
        return spectrum, periodic_decomposition(factors, s, max_work, max_memory, with_whole)

    by_least_squares = isinstance(A, Bundles) and A.method == "lstsq"
    dims = spectrum.dims if by_least_squares else dims_between(gaps.clear, sum(spectrum.dims))
    known_bases = A._rows if isinstance(A, Bundles) and dims == spectrum.dims else None
    finest = invariant_splitting(factors, dims, spectrum.buffer, known_bases)
    lines = [] if by_least_squares else covariant_lines(factors, gaps, finest, spectrum.buffer)
    whole = whole_space(factors, spectrum.buffer) if with_whole and len(dims) > 1 else finest
    return spectrum, FiniteDecomposition(
        finest, lines, gaps, whole, bool(weighted), period=0, noise=factors.noise
    )


def stored_spectrum(
    bundles: Bundles, buffer: int | None, leading: int | None
) -> tuple[Spectrum, QRFactors | Floquet, Gaps]:
    """Return the result of step 1 that `bundles` holds, if it was computed with these settings."""
    k = sum(bundles.spectrum.dims)
    for name, requested, used in [("buffer", buffer, bundles.buffer), ("leading", leading, k)]:
        if requested not in (None, used):
            raise ValueError(
                f"These bundles were computed with {name}={used}, not {requested}. "
                f"Pass {name}= to spectral_bundles, and omit it here."
            )
    return bundles.spectrum, bundles._sweep, bundles._gaps
