"""What follows from the facts and the plans in force. Nothing here is stored."""
