"""Errors, checks, files, text and progress: what every other floor stands on."""
