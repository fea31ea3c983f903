"""Finding and labelling beats, and telling an irregular rhythm."""
