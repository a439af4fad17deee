"""From daily usage and a contract's terms to the figures that people see. Start at `report`."""
