"""A file to which each finished task is appended, so that a study can resume."""

import json
from pathlib import Path

from pm_lifedist._base import records
from pm_lifedist._base.errors import SavedFileError
from pm_lifedist._base.files import PathLike, write_text
from pm_lifedist._workflows.study.plan import Columns, Task


class Checkpoint:
    """JSON lines: the plan, then one line for each task."""

    def __init__(self, path: PathLike) -> None:
        self.path, self.plan = Path(path), None
        if self.path.exists() and self.path.stat().st_size:
            with self.path.open("rb") as file:
                try:
                    self.plan = records.loads(file.readline())["plan"]
                except (SavedFileError, KeyError) as error:
                    raise SavedFileError(f"{path} is not a checkpoint; name a new file") from error

    def resume(self, plan: records.Record) -> dict[Task, Columns]:
        """The tasks already done for this plan."""
        header = records.dumps("checkpoint", {"plan": plan})
        if self.plan is None:
            write_text(self.path, header + "\n")
            return {}
        wanted = records.loads(header)["plan"]
        if changed := [key for key, value in wanted.items() if self.plan.get(key) != value]:
            raise SavedFileError(
                f"{self.path} is the checkpoint of a study with other {', '.join(changed)}; "
                "name a new file"
            )
        with self.path.open("rb+") as file:
            # A line without its end was cut off by the interruption, and its task is run again.
            lines = [line for line in file if line.endswith(b"\n")]
            file.truncate(sum(map(len, lines)))
        try:
            return {tuple(task): columns for task, columns in map(json.loads, lines[1:])}
        except ValueError as error:
            raise SavedFileError(f"{self.path} is damaged; delete it to start again") from error

    def add(self, task: Task, columns: Columns) -> None:
        with self.path.open("a", encoding="utf-8") as file:
            file.write(json.dumps([task, columns]) + "\n")
