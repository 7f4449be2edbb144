"""The tables of the notebooks, and their checks of statements and of published numbers.

Each notebook has one module here, which it calls from folded cells. The library's
cross-check of the core is here too.
"""
