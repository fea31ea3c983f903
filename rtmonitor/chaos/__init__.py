"""Methods that take a whole series at once: embedding, dimensions, surrogates and the cosine method.

To embed a series is to group it into points, each of `dimension` values that lie `delay` samples apart. A point
is known by its time: the index of its oldest value. `study` runs every method, and `verdict` weighs the results.
"""
