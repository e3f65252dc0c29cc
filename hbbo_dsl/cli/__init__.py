"""The commands, and the AMPL protocol."""
