"""Taking usage in. Files start at `importing`, HTTP events at `inbox`, HTTP totals at `totals`."""
