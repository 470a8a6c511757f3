"""All that one area remembers, as plain records, and their stored form."""
