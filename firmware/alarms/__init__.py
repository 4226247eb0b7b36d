"""Which alarms hold, and how they are shown and sounded."""
