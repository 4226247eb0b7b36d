"""Everything that touches hardware. A driver is handed its bus, pins and ring."""
