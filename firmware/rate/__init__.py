"""The heart rate that is shown and alarmed on."""
