"""schemathesis makes requests from /openapi.json, and holds the answers to it."""

import os
import subprocess
import sys
from pathlib import Path

# All checks are on, with two exceptions.
SETTINGS = """
# A schema cannot say which two systems go together, so some requests that fit it are refused.
[checks.positive_data_acceptance]
expected-statuses = ["2xx", "404", "409", "422", "429"]

# In a form every value is text, so the server cannot tell 1 from "1".
[[operations]]
include-operation-id = "start_job"
checks.negative_data_rejection.enabled = false
"""


def test_the_api_keeps_to_its_description(server, tmp_path):
    (tmp_path / "schemathesis.toml").write_text(SETTINGS)
    done = subprocess.run(
        [
            *(Path(sys.executable).with_name("schemathesis"), "run", f"{server.url}openapi.json"),
            *("--max-examples", "20", "--seed", "15", "--no-color"),
            *("--request-timeout", "120", "--suppress-health-check", "all"),
        ],
        cwd=tmp_path,
        env=os.environ | {"no_proxy": "127.0.0.1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "Tested: 8" in done.stdout
