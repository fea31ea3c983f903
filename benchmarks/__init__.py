"""A package for each page of docs/validation/. Run one as `python -m benchmarks.SUBJECT.NAME`."""
