"""From ECG to labelled beats and the corrected (NN) series."""
