"""How redirection problems are built, and what their plans change."""
