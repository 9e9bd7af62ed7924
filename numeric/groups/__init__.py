"""The queue with group services, by uniformization of its arrival process.

Time is measured in steps of that uniformization. A count of waiting customers is indexed from 0 to the capacity.
"""
