"""How re-routing problems are built, and what their plans change."""
