"""Computing on the workers of a Dask cluster. Dask is imported only on connecting."""

from .connection import Cluster, connect
from .worker import progress_reporter, raise_if_cancelled, scratch_folder
