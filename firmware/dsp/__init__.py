"""From the chip's frames to the history, and the kernels that several methods share."""
