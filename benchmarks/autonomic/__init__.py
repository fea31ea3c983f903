"""The figures of docs/validation/autonomic.md."""
