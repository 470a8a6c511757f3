"""What the gateway knows: a bounded view of the topics, which needs no broker to test."""
