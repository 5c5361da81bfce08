"""Cutting conditions, cutter allocation and the loading of workstations."""
