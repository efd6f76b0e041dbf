"""Worker processes for sweeps, fleet sizing and the service.

`process` is the caller's end of the one protocol, and `worker` the other. The pools share tasks among
such processes, or among the workers of a Dask scheduler.
"""
