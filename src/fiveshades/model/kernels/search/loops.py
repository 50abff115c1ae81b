"""How the searches are compiled. They make no arrays, which spares Numba most of its time."""

from fiveshades.model.kernels.compiling import compiled

# For a function that Python calls.
outer = compiled(_nrt=False)
# For one that only compiled code calls. Its caller's cache holds it.
inner = compiled(_nrt=False, no_cpython_wrapper=True, cache=False)
# Likewise, with sums and maxima in any order, so that they run in vector instructions.
vectorized = compiled(
    _nrt=False, no_cpython_wrapper=True, cache=False, fastmath={"nnan", "nsz", "reassoc"}
)
