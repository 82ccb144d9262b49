from .adoption import has_phrases, is_project
from .documents import editor_of
from .editing import Project
from .intake import Intake, take_in
from .marks import Mark, Version, read_marks
from .reading import export_folders
from .recordings import project_corpus, project_rows
from .records import (
    ASIDE,
    CHECKED,
    DRAFT,
    REMOVED,
    Change,
    ProjectPhrase,
    ProjectRecording,
    Timeline,
)
from .runs import Stretches, keep_run, name_voices, speakers_at, stretches
from .store import STORE, Step, content_digest
from .summary import Status, standing, status
from .tables import (
    note_tables,
    other_tier,
    project_annotations,
    spare_tables,
    timed_phrases,
    write_tables,
)

__all__ = [
    "ASIDE",
    "CHECKED",
    "DRAFT",
    "REMOVED",
    "STORE",
    "Change",
    "Intake",
    "Mark",
    "Project",
    "ProjectPhrase",
    "ProjectRecording",
    "Status",
    "Step",
    "Stretches",
    "Timeline",
    "Version",
    "content_digest",
    "editor_of",
    "export_folders",
    "has_phrases",
    "is_project",
    "keep_run",
    "name_voices",
    "note_tables",
    "other_tier",
    "project_annotations",
    "project_corpus",
    "project_rows",
    "read_marks",
    "spare_tables",
    "speakers_at",
    "standing",
    "status",
    "stretches",
    "take_in",
    "timed_phrases",
    "write_tables",
]
