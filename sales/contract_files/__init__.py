"""The contracts file, which has a row for each allowance and one for each later limit.

`reading` makes rows of a file, `parsing` makes terms of the rows, and `importing` stores those.
`exporting` writes the same format.
"""
