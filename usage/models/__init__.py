from usage.models.alerts import Alert, AlertSettings, Delivery
from usage.models.billing import HeldAdjustment, Invoice, InvoiceCounter, Waiver
from usage.models.figures import (
    Balance,
    DailyRun,
    DailyUsage,
    FinalMonth,
    PipelineMonth,
    Refresh,
    Revision,
    Roster,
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
    "Alert",
    "AlertSettings",
    "Balance",
    "DailyRun",
    "DailyUsage",
    "Delivery",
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
    "Roster",
    "SourceFile",
    "StaleMark",
    "Waiver",
]
