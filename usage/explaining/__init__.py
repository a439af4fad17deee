"""Why a period's figure is that number. These modules read the stored events again."""
