"""s3:// against a moto server on 127.0.0.1."""

import json
import threading
from contextlib import closing
from uuid import uuid4

import boto3
import pytest
import s3fs
from moto.moto_server.werkzeug_app import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server

import mirdask
from mirdask import MirdaskError, UsageError
from mirdask.corpus.listing import list_source
from mirdask.corpus.options import SourceOptions
from mirdask.store.arrow_datasets import snapshot_datasets
from mirdask.store.backend import lease
from mirdask.store.backend.folder import open_folder
from mirdask.store.backend.lock import is_locked, writer_lock
from mirdask.store.reader import Tables
from tests.support.runs import Notes, cli, extract, wait_for
from tests.support.shuffling import reshuffle

pytestmark = pytest.mark.slow

KEY, SECRET = "DUMMYKEYFORTESTS", "dummy-secret-for-tests"


class Server:
    """Records every request, and fails those that `failing` counts."""

    def __init__(self):
        self.requests, self.failing = [], {}
        self._moto = DomainDispatcherApplication(create_backend_app)

    def __call__(self, request, respond):
        line = f"{request['REQUEST_METHOD']} {request['PATH_INFO']}?{request['QUERY_STRING']}"
        self.requests.append(line)
        for phrase, times in self.failing.items():
            if times and phrase in line:
                self.failing[phrase] -= 1
                respond("503 Slow Down", [("Content-Type", "application/xml")])
                return [b"<Error><Code>SlowDown</Code><Message>Slow down</Message></Error>"]
        return self._moto(request, respond)


@pytest.fixture(scope="module")
def server():
    application = Server()
    listener = make_server("127.0.0.1", 0, application, threaded=True)
    threading.Thread(target=listener.serve_forever, daemon=True).start()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{listener.server_port}")
        patch.setenv("AWS_ACCESS_KEY_ID", KEY)
        patch.setenv("AWS_SECRET_ACCESS_KEY", SECRET)
        patch.setenv("AWS_DEFAULT_REGION", "us-east-1")
        patch.setenv("AWS_CONFIG_FILE", "/dev/null")
        s3fs.S3FileSystem.clear_instance_cache()
        yield application
    listener.shutdown()


@pytest.fixture
def bucket(server):
    made = boto3.resource("s3").create_bucket(Bucket=uuid4().hex)
    server.failing.clear()
    return made


def upload(bucket, folder):
    for path in folder.rglob("*.*"):
        bucket.put_object(Key=f"music/{path.relative_to(folder)}", Body=path.read_bytes())
    return f"s3://{bucket.name}/music", f"s3://{bucket.name}/out"


@pytest.mark.boundary
def test_everything_works_from_and_to_s3(bucket, collection, out):
    source, remote = upload(bucket, collection)
    messages = cli("extract", source, remote, "--features", "mfcc").stderr
    extract(collection, out)
    there, here = (mirdask.read_features(place).drop(columns="path") for place in (remote, out))
    assert there.equals(here)
    mirdask.train(remote, folds=3)
    assert len(mirdask.predict(remote, remote)) == 24
    counted = cli("query", remote, "select count(*) as n from features", "--format", "json")
    assert json.loads(counted.stdout) == [{"n": 24}]
    written = [one.get()["Body"].read() for one in bucket.objects.filter(Prefix="out/")]
    for text in [messages.encode(), *written]:
        assert KEY.encode() not in text and SECRET.encode() not in text


def test_shards_merge_from_and_to_s3(bucket, music, out):
    source, remote = upload(bucket, music)
    parts = [f"{remote}-0", out.with_name("part-1")]
    for number, part in enumerate(parts):
        extract(source, part, shard=(number, 2))
    extract(source, out)
    assert mirdask.merge(remote, parts).complete
    assert mirdask.read_features(remote).equals(mirdask.read_features(out))
    assert extract(source, remote).processed == 0


def test_predict_leaves_only_its_output_in_s3(bucket, collection, trained):
    output = f"s3://{bucket.name}/labels.csv"
    cli("predict", trained, collection / "funk", "--output", output, "--scheduler", "synchronous")
    assert [one.key for one in bucket.objects.all()] == ["labels.csv"]


def test_a_changed_object_is_redone_by_its_etag(bucket, music):
    source, remote = upload(bucket, music)
    bucket.put_object(Key="music/rock/[1] #2 *?%41.wav", Body=(music / "rock/a.wav").read_bytes())
    assert extract(source, remote).tracks == 7
    upload(bucket, music)  # the same bytes, at a later time
    bucket.put_object(Key="music/rock/a.wav", Body=(music / "jazz/a.wav").read_bytes())
    assert extract(source, remote).processed == 1
    values = mirdask.read_features(remote).set_index("track_id").mfcc_mean_1
    assert len(values) == 7 and values["rock/a.wav"] == values["jazz/a.wav"]


@pytest.mark.boundary
def test_listing_is_paged_and_asks_nothing_about_single_files(bucket, server, monkeypatch):
    monkeypatch.setenv("MOTO_S3_DEFAULT_MAX_KEYS", "25")
    for number in range(60):
        bucket.put_object(Key=f"music/genre{number % 3}/{number}.mp3", Body=b"x")
    server.requests.clear()
    with closing(list_source(f"s3://{bucket.name}/music", SourceOptions(), Notes())) as listing:
        assert len(listing) == 60
    assert sum("continuation-token" in request for request in server.requests) == 2
    assert len(server.requests) <= 5


def test_passing_errors_are_retried(bucket, server, music):
    source, remote = upload(bucket, music)
    server.failing |= {"list-type": 2, "rock/a.wav": 2, f"PUT /{bucket.name}/out/features": 1}
    summary = extract(source, remote)
    assert (summary.tracks, summary.failures) == (6, {})
    assert not any(server.failing.values())


@pytest.mark.boundary
def test_a_lease_is_judged_by_the_stores_clock_alone(bucket, music, monkeypatch):
    remote = f"s3://{bucket.name}/out"
    with writer_lock(open_folder(remote)):
        held = json.loads(bucket.Object("out/state/lock").get()["Body"].read())
        with pytest.raises(MirdaskError, match="Another run"):
            extract(music, remote)
    bucket.put_object(Key="out/state/lock", Body=json.dumps(held | {"started": 0}))
    assert extract(music, remote).tracks == 6
    for their_time in (0, 2**33):
        elsewhere = held | {"host": "elsewhere", "renewed": their_time}
        bucket.put_object(Key="out/state/lock", Body=json.dumps(elsewhere))
        with pytest.raises(MirdaskError, match="Another run"):
            extract(music, remote)
    monkeypatch.setattr(lease, "LEASE_SECONDS", 1.0)
    wait_for(lambda: not is_locked(open_folder(remote)))
    assert extract(music, remote).tracks == 6


@pytest.mark.boundary
def test_of_two_runs_that_find_a_dead_lease_one_wins(bucket, monkeypatch):
    folder = open_folder(f"s3://{bucket.name}/out")
    bucket.put_object(Key="out/state/lock", Body=b"{}")

    def rival_comes_first(*_):
        bucket.put_object(Key="out/state/lock", Body=b'{"token": "rival"}')
        return False

    monkeypatch.setattr(lease.Lease, "_is_live", rival_comes_first)
    with pytest.raises(MirdaskError, match="Another run"), writer_lock(folder):
        pass
    assert b"rival" in folder.read("state/lock")


def test_a_run_that_has_lost_its_lease_writes_nothing(bucket):
    folder = open_folder(f"s3://{bucket.name}/out")
    with writer_lock(folder), pytest.raises(MirdaskError, match="lost its lock"):
        bucket.put_object(Key="out/state/lock", Body=b'{"token": "rival"}')
        folder.write("run.json", b"{}")
    assert [one.key for one in bucket.objects.all()] == ["out/state/lock"]


def test_a_botocore_without_conditional_writes_is_refused(bucket, music, monkeypatch):
    monkeypatch.setattr("botocore.__version__", "1.31.17")
    with pytest.raises(MirdaskError, match=r"pip install --upgrade"):
        extract(music, f"s3://{bucket.name}/out")


@pytest.mark.boundary
def test_a_query_beside_a_live_run_sees_the_whole_table(bucket, music):
    extract(music, remote := f"s3://{bucket.name}/out")
    with writer_lock(folder := open_folder(remote)), snapshot_datasets(Tables(remote)) as datasets:
        reshuffle(folder, 1)
        assert datasets["features"].to_table().num_rows == 6


def test_two_colons_in_a_key_are_part_of_the_name(bucket, music):
    data = (music / "rock/a.wav").read_bytes()
    bucket.put_object(Key="a::b/rock/live::2020.wav", Body=data)
    bucket.put_object(Key="a::b/list.csv", Body=b"path\nrock/live::2020.wav\n")
    for source in ("a::b", "a::b/list.csv"):
        remote = f"s3://{bucket.name}/out::{len(source)}"
        extract(f"s3://{bucket.name}/{source}", remote)
        assert list(mirdask.read_features(remote).track_id) == ["rock/live::2020.wav"]


def test_wrong_urls_are_clear_and_keep_their_secrets(server, music, out):
    with pytest.raises(MirdaskError, match="Create its bucket"):
        extract(music, "s3://no-such-bucket/out")
    with pytest.raises(UsageError, match="no folder or file"):
        extract("s3://no-such-bucket/music", out)
    failed = cli("extract", f"s3://{KEY}:{SECRET}@bucket/music", out, status=2)
    assert "AWS_ACCESS_KEY_ID" in failed.stderr and SECRET not in failed.stderr


def test_signed_urls_are_stored_without_their_signatures(bucket, music, out):
    upload(bucket, music)
    urls = [
        bucket.meta.client.generate_presigned_url("get_object", {"Bucket": bucket.name, "Key": key})
        for key in ("music/rock/a.wav", "music/rock/absent.wav")
    ]
    (music / "list.csv").write_text("\n".join(["url", *urls]))
    summary = extract(music / "list.csv", out)
    assert (summary.tracks, summary.failures) == (1, {"missing": 1})
    text = mirdask.read_features(out).to_csv() + mirdask.read_failures(out).to_csv()
    assert KEY in urls[0] and KEY not in text and "Signature" not in text


def test_an_out_inside_the_source_is_not_music(bucket, music):
    source, _ = upload(bucket, music)
    extract(source, f"{source}/out", segments={"begin": {"seconds": 0.5}}, clips=True)
    assert len(list(bucket.objects.filter(Prefix="music/out/clips/begin/"))) == 6
    with closing(list_source(source, SourceOptions(), Notes())) as listing:
        assert len(listing) == 6
