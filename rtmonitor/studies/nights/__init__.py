"""A study's nights, and its profile by the hour.

`windows.py` says when each night was. `joining.py` lays a subject's recordings end to end as the parts of
`parts.py`, each of which gives the sums of `sums.py` for any window. `subject.py` and `hours.py` add those up into
rows.
"""

from .finding import Nights, find_nights

__all__ = ["Nights", "find_nights"]
