"""Utilities that the whole package uses, and that contain none of its numerical methods.

- `types` has the type aliases, and `limits` the default limits on time and memory.
- `inputs` validates arguments, and `systems` reads a sequence of matrices in any accepted form.
- `warning`, `progress` and `tables` produce warnings, progress bars and printed results.
- `compiling` has the decorators that compile a function with Numba, and `threads` runs it in
  parallel.
"""
