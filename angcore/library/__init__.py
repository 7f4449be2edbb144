"""The library: a faster and more general program than the core, with error bars and warnings.

It checks the core, `angcore.reference`, and goes beyond the paper. Import its public names from
`angcore` itself.
"""
