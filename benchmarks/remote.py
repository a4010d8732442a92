"""Object storage with latency. `python -m benchmarks.remote FOLDER` is the server."""

import os
import subprocess
import sys
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from statistics import median
from urllib.parse import parse_qs, unquote, urlsplit

from benchmarks import measure

_LATENCY, _PAGE = 0.1, 1_000


class Bucket(BaseHTTPRequestHandler):
    """Lists and gets. moto would take its own share of the cores that are being measured."""

    protocol_version, files = "HTTP/1.1", None

    def do_GET(self):
        time.sleep(_LATENCY)
        url = urlsplit(self.path)
        key, query = unquote(url.path).removeprefix("/bucket").lstrip("/"), parse_qs(url.query)
        if key:
            body = self.files[key].read_bytes() if key in self.files else None
        else:
            body = self._page(int(query.get("continuation-token", [0])[0]))
        self.send_response(404 if body is None else 200)
        self.send_header("Content-Length", len(body or b""))
        self.end_headers()
        if body and self.command == "GET":
            self.wfile.write(body)

    do_HEAD = do_GET

    def _page(self, first):
        keys = list(self.files)[first : first + _PAGE]
        items = "".join(
            f"<Contents><Key>{key}</Key><Size>{self.files[key].stat().st_size}</Size></Contents>"
            for key in keys
        )
        more = first + _PAGE < len(self.files)
        token = f"<NextContinuationToken>{first + _PAGE}</NextContinuationToken>" * more
        head = f"<KeyCount>{len(keys)}</KeyCount><IsTruncated>{str(more).lower()}</IsTruncated>"
        return f"<ListBucketResult>{head}{token}{items}</ListBucketResult>".encode()

    def log_message(self, *_):
        pass


def latency(material):
    """1,000 MP3s of 30 s, with 100 ms added to each request; two workers, five rounds."""
    folder = material.linked("clips", material.excerpts(30), 1_000)
    server = subprocess.Popen([sys.executable, "-m", __name__, folder], stdout=subprocess.PIPE)
    variables = {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{int(server.stdout.readline())}",
        "AWS_ACCESS_KEY_ID": "benchmark",
        "AWS_SECRET_ACCESS_KEY": "benchmark",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "no_proxy": "127.0.0.1",
    }
    measure.warm(folder)
    times = {folder: [], "s3://bucket/music": []}
    try:
        for source, own in list(times.items()) * 5:
            command = [*measure.PROBE, source, material.new_out(), '{"workers": 2}']
            own.append(measure.seconds_of(*command, **variables))
    finally:
        server.kill()
    local, remote = times.values()
    shares = [disk / s3 for disk, s3 in zip(local, remote, strict=True)]
    share = f"{median(shares):.0%} ({min(shares):.0%} to {max(shares):.0%})"
    yield ["Disk, s", "S3, s", "Share of the disk's rate"]
    yield [f"{median(local):.1f}", f"{median(remote):.1f}", share]


if __name__ == "__main__":
    root = Path(sys.argv[1])
    Bucket.files = {f"music/{path.relative_to(root)}": path for path in sorted(root.rglob("*.*"))}
    listener = ThreadingHTTPServer(("127.0.0.1", 0), Bucket)
    print(listener.server_port, flush=True)
    listener.serve_forever()
