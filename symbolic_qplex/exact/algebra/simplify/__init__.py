"""Short forms of results. Each is proved equal to the long one before it is used.

Start with shortening.py. It tries the spellings of identities.py, and arranging.py searches for the cheapest
arrangement of each.
"""
