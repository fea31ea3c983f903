"""The test protocols: tilt, the autonomic battery and exercise. `protocol.py` says what each must offer."""
