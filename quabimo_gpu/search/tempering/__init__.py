"""Ladders of replicas at several temperatures, and their rounds."""
