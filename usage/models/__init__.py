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
from usage.models.inputs import (
    DiscardedFile,
    EventFile,
    Import,
    InboxBatch,
    RejectedEvent,
    ReportedFigure,
    SourceFile,
)

__all__ = [
    "Balance",
    "DailyRun",
    "DailyUsage",
    "DiscardedFile",
    "EventFile",
    "FinalMonth",
    "HeldAdjustment",
    "Import",
    "InboxBatch",
    "Invoice",
    "InvoiceCounter",
    "PipelineMonth",
    "Refresh",
    "RejectedEvent",
    "ReportedFigure",
    "Revision",
    "SourceFile",
    "StaleMark",
    "Waiver",
]
