"""The limits of the server. docs/guides/web.md states them too, and the API reports them."""

from dataclasses import dataclass

MB = 2**20


@dataclass(frozen=True)
class Limits:
    points: int = 100_000
    json_bytes: int = 8 * MB
    json_depth: int = 3
    # Finding the likely cause of a point that is outside is slow, so only the first few get one.
    explained_points: int = 200
    upload_bytes: int = 2048 * MB
    unpacked_bytes: int = 8192 * MB
    model_bytes: int = 64 * MB
    files: int = 1000
    options: int = 200
    option_bytes: int = 1000
    # Small uploads have a queue of their own, so that they never wait for a large one.
    small_upload_bytes: int = 1 * MB
    small_jobs_running: int = 4
    large_jobs_running: int = 2
    # An open job is being sent, waiting or running. Further jobs are refused.
    small_jobs_open: int = 100
    large_jobs_open: int = 8
    # Beyond these, the oldest results are deleted before their time.
    results: int = 200
    results_bytes: int = 16384 * MB
    connections: int = 500
    stalled_upload_seconds: float = 60
    job_seconds: float = 1800
    result_seconds: float = 900
    wait_seconds: float = 30
