"""Whole-series methods: embedding, dimensions, surrogates and the cosine method."""
