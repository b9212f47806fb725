"""Webs, their partitions, Barber's Q, and simulated webs."""
