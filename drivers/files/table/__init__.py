"""Tables of ECG, intervals or beat times, as any app or spreadsheet saves them."""
