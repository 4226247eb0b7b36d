"""Atrial fibrillation and supraventricular beats."""
