"""What every stage stands on: time, rings, the history, settings, events and the scheduler."""
