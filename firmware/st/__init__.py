"""The ST level of every lead (US3267934)."""
