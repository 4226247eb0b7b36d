"""The test signals of ANSI/AAMI EC13 and IEC 60601-2-27, played through the firmware."""
