"""Dask arrays. Only a caller who holds one imports this.

`passes` validates a stack chunk by chunk, `centers` averages it so, and `signals` and `maps` return Dask arrays.
Every task goes through `versions`. Only Dask's documented interface is used.
"""
