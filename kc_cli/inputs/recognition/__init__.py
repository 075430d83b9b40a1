"""Deciding what a table or an array holds, apart from parsing it and from building the dataset.

Clear evidence gives a reading. Doubt gives an InputError that names the one flag to settle it.
"""
