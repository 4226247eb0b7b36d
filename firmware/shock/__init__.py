"""Shock advice: the rate and density tests of JPH0428370B2, and a rhythm classifier."""
