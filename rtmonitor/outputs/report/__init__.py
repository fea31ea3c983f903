"""Self-contained HTML pages: the report of a recording, and that of `rtmonitor chaos`.

While an analysis runs, `waves.py` keeps its signals and `tape.py` its beats and alarms. At its end, `assembly.py`
makes the page from those and the results. `findings.py` turns alarms into findings, `opening.py` lays out the first
two printed pages, and `viewer.py` prepares the data for the script in templates/viewer.
"""
