from portal.models.parties import Membership, Organisation, PartyOwned, Role, Token, User
from portal.models.records import (
    Alarm,
    AuditEntry,
    AuditSeal,
    Frozen,
    InputChange,
    Mail,
    Notice,
    OptionValue,
    Receipt,
    StagedUpload,
)
from portal.models.running import Installation, Intake, Job, Task

__all__ = [
    "Alarm",
    "AuditEntry",
    "AuditSeal",
    "Frozen",
    "InputChange",
    "Installation",
    "Intake",
    "Job",
    "Mail",
    "Membership",
    "Notice",
    "OptionValue",
    "Organisation",
    "PartyOwned",
    "Receipt",
    "Role",
    "StagedUpload",
    "Task",
    "Token",
    "User",
]
