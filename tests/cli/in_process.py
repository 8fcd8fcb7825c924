"""Commands in the test's own process, which spares them the second or more that imports take.

Servers, and whatever concerns the process itself, such as signals or its environment, need `tests.support`.
"""

import io
import json
import signal
from contextlib import chdir, redirect_stderr, redirect_stdout
from subprocess import CompletedProcess

from lightgrove.cli.main import main


def lightgrove(*arguments, status=0, cwd="."):
    handler = signal.getsignal(signal.SIGTERM)
    with chdir(cwd), redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as errors:
        try:
            returned = main(list(map(str, arguments)))
        except SystemExit as error:
            returned = error.code
        finally:
            signal.signal(signal.SIGTERM, handler)
    assert returned == status, out.getvalue() + errors.getvalue()
    return CompletedProcess(arguments, returned, out.getvalue(), errors.getvalue())


def lightgrove_json(*arguments, **options):
    return json.loads(lightgrove(*arguments, "--json", **options).stdout)
