"""Following a board as it runs, real or simulated. The monitor and the Python API share this."""
