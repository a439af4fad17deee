from usage.models.alerts import Alert, AlertSettings, Delivery
from usage.models.billing import HeldAdjustment, Invoice, InvoiceCounter, Waiver
from usage.models.figures import (
    Balance,
    DailyUsage,
    FinalMonth,
    PipelineMonth,
    Refresh,
    Revision,
    UsageSum,
)
from usage.models.inputs import (
    EVENT_FORMAT,
    DiscardedFile,
    EventFile,
    Import,
    InboxBatch,
    RejectedEvent,
    ReportedFigure,
    SourceFile,
)
from usage.models.work import Attempt, DailyRun, Failure, Roster, StaleMark

__all__ = [
    "EVENT_FORMAT",
    "Alert",
    "AlertSettings",
    "Attempt",
    "Balance",
    "DailyRun",
    "DailyUsage",
    "Delivery",
    "DiscardedFile",
    "EventFile",
    "Failure",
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
    "UsageSum",
    "Waiver",
]
