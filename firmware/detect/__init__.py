"""The detection methods. They count samples, and know no pin, clock or port."""
