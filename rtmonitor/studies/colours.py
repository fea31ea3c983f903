"""The colours of a study's groups, which all its figures share."""

GROUP_CLASSES = tuple(f"series-{number}" for number in range(6))
"""Classes of page/templates/study.css."""
