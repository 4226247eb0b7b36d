"""The event recorder: strips round each alarm, a log of events and a trend, ready for the flash."""
