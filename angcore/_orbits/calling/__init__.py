"""Calling a user's function.

`functions` tries it at the start. `native` gives compiled code a way to call it. `calls` lets a
loop be written once, and run either compiled or as plain Python.
"""
