"""Arithmetic, power series and confirmed digits. Nothing here knows of queues or traffic."""
