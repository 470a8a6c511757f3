"""A trigger becomes a request, its answer a proposal, and an accepted proposal a plan in force.

Plans chain from re-routing and redirection to the timetable, and on to the locomotives.
"""
