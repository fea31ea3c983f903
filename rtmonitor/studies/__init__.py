"""A study: from a sheet of recordings to its tables and its page.

`plan.py` checks the sheet and makes the jobs of a cohort, for which `survey.py` chooses the length of the steady
stretches. Once they have run, `stored.py` keeps the study in study.json, and `writing.py` makes the rest from that
file and the results alone: `gathering.py` averages each subject's figures, `contrasts.py` says what is compared,
`comparisons.py` tests it, `nights/` adds the nights, and `page/` puts it all into words and figures.
"""
