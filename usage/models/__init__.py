from usage.models.figures import DailyRun, DailyUsage, FinalMonth, Refresh, Revision, StaleMark
from usage.models.inputs import EventFile, Import, ReportedFigure, SourceFile

__all__ = [
    "DailyRun",
    "DailyUsage",
    "EventFile",
    "FinalMonth",
    "Import",
    "Refresh",
    "ReportedFigure",
    "Revision",
    "SourceFile",
    "StaleMark",
]
