"""What every solver and result shares: stepping, errors, progress and callbacks."""
