"""The process that performs one task: ``python -m hwgen.commands.explore.child FOLDER``.

It lives only while its standard input is open, so it ends with its parent, however that ends.
"""

import json
import os
import pickle
import shutil
import signal
import sys
import threading
from pathlib import Path

REQUEST, ANSWER = "request.pickle", "answer.json"


def main(folder: Path) -> None:
    # As an exception, the signal also stops the tools that the task has started.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    threading.Thread(target=_end_with_parent, daemon=True).start()
    try:
        from hwgen.commands.explore.tasks import perform

        with (folder / REQUEST).open("rb") as request:
            subject, task = pickle.load(request), pickle.load(request)
        results = perform(subject, task, folder)
        (folder / ANSWER).write_text(json.dumps(results, allow_nan=False))
    except SystemExit:
        # The parent may be gone. It made this process the leader of a group, with its helpers.
        shutil.rmtree(folder, ignore_errors=True)
        os.killpg(os.getpid(), signal.SIGKILL)


def _end_with_parent() -> None:
    os.read(0, 1)
    signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
