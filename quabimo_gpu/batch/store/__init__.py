"""Finished work on disk, which runs resume from and share."""

# Programs and pickles of earlier releases name it here.
from quabimo_gpu.batch.store.folder import load_store as load_store
