from usage.models.feeds import Feed
from usage.models.figures import (
    BalanceFile,
    DailyUsage,
    DuplicateCount,
    FinalMonth,
    LastUpdate,
    PipelineMonth,
    Revision,
    UsageSum,
)
from usage.models.inputs import (
    EVENT_FORMAT,
    DiscardedFile,
    EventFile,
    InboxBatch,
    RefusedRequest,
    RejectedEvent,
    RejectedEventCount,
    ReportedFigure,
    SourceFile,
    UsageImport,
)
from usage.models.querysets import AppMonth
from usage.models.work import (
    CountAttempt,
    CountCache,
    RecountRequest,
    TaskFailure,
    WhoWasCountedList,
)

__all__ = [
    "EVENT_FORMAT",
    "AppMonth",
    "BalanceFile",
    "CountAttempt",
    "CountCache",
    "DailyUsage",
    "DiscardedFile",
    "DuplicateCount",
    "EventFile",
    "Feed",
    "FinalMonth",
    "InboxBatch",
    "LastUpdate",
    "PipelineMonth",
    "RecountRequest",
    "RefusedRequest",
    "RejectedEvent",
    "RejectedEventCount",
    "ReportedFigure",
    "Revision",
    "SourceFile",
    "TaskFailure",
    "UsageImport",
    "UsageSum",
    "WhoWasCountedList",
]
