"""The stock MicroPython image on an emulated ESP32 (QEMU), with the simulated chip."""
