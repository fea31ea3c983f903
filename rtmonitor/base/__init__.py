"""What every layer shares: inputs, events, errors, arrays, compiling and text."""
