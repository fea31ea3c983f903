"""The online R-peak detector, the quality of the trace, and the state of the heart.

1. `resampling` takes the samples to 125 Hz and removes mains hum. No filter has feedback, so a spike leaves no
   tail and nothing has to settle after a gap.
2. `trace` finds the candidates: the moments at which the trace is steepest.
3. `candidate_features` describes each one, and `beat_classifier` gives the odds of a beat and of a clean trace.
4. `judging` decides 0.19 s after the candidate or, if in doubt, at 0.42 s, when the T wave and any better
   candidate are in view. It never searches back for an overdue beat, which would assume that a beat must exist.
5. `accepting` learns from the beat and reports it. `templates` times it at the largest wave of the subject's
   average beat, which may be R or S.

Four times a second, `condition` judges the trace, `rhythm_classifier` says what it shows, and `heart` combines
that with the beats. `stream` runs it all, and `detector` is the way in.
"""
