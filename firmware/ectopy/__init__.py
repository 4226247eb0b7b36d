"""Tells ventricular beats from the patient's normal ones (US3267934)."""
