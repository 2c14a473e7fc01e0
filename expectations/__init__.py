"""Great Expectations suites as data, and the one adapter that runs them on a frame. Internal.

Only `expectations.adapter` imports Great Expectations, so that the suites can be read without paying for it.
"""
