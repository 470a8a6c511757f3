"""How a running service shows its state: metrics, health and logs."""
