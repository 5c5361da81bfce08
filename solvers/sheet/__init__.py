"""The search of the sheet route: nests, layouts, machines and order, optimised together."""
