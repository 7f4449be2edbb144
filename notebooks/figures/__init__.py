"""The drawing code of the notebooks. Nothing here computes a result or checks one.

A notebook keeps its mathematics in open cells and calls its module for each figure, so
that nobody has to read Matplotlib to follow the argument. The captions stay in the
notebook. It finds these modules, and those of ``checks``, because it runs in the folder
that holds both.
"""
