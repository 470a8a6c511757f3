"""How locomotive problems are built, and what their plans change."""
