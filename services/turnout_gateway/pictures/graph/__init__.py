"""Time–distance graphs: one drawing, of marks that come from a problem or from the live railway."""
