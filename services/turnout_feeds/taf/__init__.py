"""TAF TSI, the messages that the freight railways of the European Union exchange."""
