"""Dask arrays. Only a caller who holds one imports this."""

from riem._dask.centers import mean

__all__ = ["mean"]
