"""Many beds on one page. Each monitor publishes to an MQTT broker, and the ward listens."""
