"""Reports come in here: their times are judged, their names looked up, and their facts kept."""
