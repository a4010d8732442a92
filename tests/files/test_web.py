"""Manifests and tracks behind http://, from a server on 127.0.0.1."""

import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from mirdask import MirdaskError
from mirdask.text import redact
from tests.support.runs import column, extract, stored


class Handler(SimpleHTTPRequestHandler):
    """Serves files, but answers 503 to each request for which `server.is_down` is true."""

    def send_head(self):
        if self.server.is_down(self):
            return self.send_error(503)
        return super().send_head()


@pytest.fixture
def server(music):
    """Serve the folder `music` at `server.url`."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=music)) as running:
        running.is_down, running.url = lambda _: False, f"http://127.0.0.1:{running.server_port}"
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield running
        running.shutdown()


@pytest.mark.parametrize(
    ("url", "kept"),
    [
        ("https://joe:sesame@host/a.mp3", "https://host/a.mp3"),
        ("https://host/stream?id=1&u=joe&p=sesame", "https://host/stream?id=1"),
        ("https://host/a?AWSAccessKeyId=K&Expires=1&Signature=S", "https://host/a"),
        ("https://host/a?X-Amz-Date=1&versionId=7&sid=9&jwt=e", "https://host/a?versionId=7"),
        ("s3://bucket/why?.mp3", "s3://bucket/why?.mp3"),
    ],
)
def test_what_is_kept_of_a_url(url, kept):
    assert redact(f"Cannot read '{url}' now") == f"Cannot read '{kept}' now"


def test_newly_signed_links_are_the_same_tracks(server, music, out):
    for signature, processed in (("one", 1), ("two", 0)):
        (music / "list.csv").write_text(f"url\n{server.url}/rock/a.wav?expires={signature}\n")
        assert extract(f"{server.url}/list.csv?sig={signature}", out).processed == processed
    assert column(out, "path") == {"rock/a.wav": f"{server.url}/rock/a.wav"}


@pytest.mark.slow
@pytest.mark.boundary
def test_a_transient_failure_is_retried_and_an_outage_blames_no_track(server, music, out):
    (music / "list.txt").write_text("jazz/a.wav\njazz/b.wav\njazz/c.wav\nrock/a.wav\nrock/b.wav\n")
    asked = []

    def is_down(request):
        asked.append(request.path)
        if request.path == "/jazz/c.wav":
            return asked.count(request.path) == 1
        return "/jazz/c.wav" in asked

    server.is_down = is_down
    with pytest.raises(MirdaskError, match="cannot see the source"):
        extract(music / "list.txt", out, root=server.url)
    assert not list(out.glob("failures/*"))
    server.is_down = lambda _: False
    extract(music / "list.txt", out, root=server.url)
    assert len(stored(out)) == 5 and asked.count("/jazz/c.wav") == 2
