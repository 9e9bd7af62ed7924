"""How a worker process begins."""

import os
import signal
import threading
import time


def serve(parent: int) -> None:
    """Ctrl-C is for the parent to handle. A parent that is killed cannot stop its workers, so they watch for that."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":  # elsewhere a launcher may stand between the two
        threading.Thread(target=watch, daemon=True).start()
