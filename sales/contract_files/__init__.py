"""The contracts file, which has a row for each allowance, later limit and change by an amendment.

`reading` makes rows of a file, `matching` finds their stored contracts, `parsing` makes terms of
the rows, and `importing` stores those. `exporting` writes the same format.
"""
