"""The setting that every reader of logs takes. `files.naming` reads it."""

from dataclasses import dataclass

from tracking_nodes.core.settings import Settings, setting


@dataclass(frozen=True)
class NamingSettings(Settings):
    names: str = setting(
        "", "", "which of a log's files and columns are which: `TABLE=FILE,TABLE.COLUMN=HEADER`; a refusal proposes it"
    )
