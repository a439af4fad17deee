"""Counting stored events into daily usage. Start at `recount.recount`."""
