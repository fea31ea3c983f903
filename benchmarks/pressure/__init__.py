"""Whether blood pressure is read rightly, and what its pulses add to the alarms."""
