"""Events on Kafka: settings, clients, topics, the wire format and a local broker."""
