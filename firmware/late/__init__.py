"""Late potentials (JPH0515455B2). Nothing here is loaded until a measurement is asked for."""
