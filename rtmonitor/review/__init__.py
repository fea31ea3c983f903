"""`rtmonitor review`: a server on this computer that saves a reviewer's edits and analyses them.

The page posts a change to `pages.py`, and `edit_file.py` puts it into edits.csv before the answer goes out. One
thread then catches up (`review.py`): it repeats the analysis with that file's edits and stores the results
(`reanalysis.py`). The new report is a new revision, which goes to every page that is waiting for one. For the
browser's side, see editing.js in the report's viewer.
"""
