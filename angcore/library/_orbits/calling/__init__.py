"""Calls to a user's function.

- `functions` wraps the function, and validates its signature and result on the first call.
- `native` lets compiled code call a Numba function.
- `calls` lets a loop be written once, and run either compiled or as plain Python.
"""
