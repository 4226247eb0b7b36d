"""The stock MicroPython image on an emulated RP2040 (rp2040js), with the simulated chip."""
