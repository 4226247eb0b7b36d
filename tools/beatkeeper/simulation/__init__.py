"""The host's side of a simulated board: its inputs, the runtime it runs on, and what comes back."""
