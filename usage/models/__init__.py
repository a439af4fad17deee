from usage.models.billing import HeldAdjustment, Invoice, InvoiceCounter, Waiver
from usage.models.figures import (
    Balance,
    DailyRun,
    DailyUsage,
    FinalMonth,
    PipelineMonth,
    Refresh,
    Revision,
    StaleMark,
)
from usage.models.inputs import DiscardedFile, EventFile, Import, ReportedFigure, SourceFile

__all__ = [
    "Balance",
    "DailyRun",
    "DailyUsage",
    "DiscardedFile",
    "EventFile",
    "FinalMonth",
    "HeldAdjustment",
    "Import",
    "Invoice",
    "InvoiceCounter",
    "PipelineMonth",
    "Refresh",
    "ReportedFigure",
    "Revision",
    "SourceFile",
    "StaleMark",
    "Waiver",
]
