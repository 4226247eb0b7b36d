"""Tools for the Beatkeeper ECG firmware. For research and teaching; not a medical device."""
