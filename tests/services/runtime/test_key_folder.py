"""`fiveshades credentials`: keys are replaced only when they must be, and only ours."""

import datetime
import os
import shutil
import stat
import subprocess

import pytest

from fiveshades.basics import InputError
from fiveshades.runtime import KeyFolder, key_folder
from fiveshades.runtime.credentials import Credentials
from processes import COMMAND, contents, fiveshades, need

SMALL = ("--scenario", "paris-small")


def issue(folder, *flags, status=0):
    done = fiveshades("credentials", folder, *SMALL, *flags, status=status)
    return done.stdout + done.stderr


def test_keys_are_private_and_kept_until_more_services_need_some(tmp_path):
    assert "Issued" in issue(tmp_path)
    (tmp_path / "broker/notes.txt").write_text("mine")
    before = contents(tmp_path)
    assert stat.S_IMODE((tmp_path / "ric-a/key.pem").stat().st_mode) == 0o600
    assert sum(b"PRIVATE KEY" in content for content in before.values()) == 12
    assert "Kept" in issue(tmp_path)
    assert contents(tmp_path) == before
    assert "precoder-a-1-3 has no" in fiveshades("credentials", tmp_path).stdout
    assert [name for name, old in before.items() if contents(tmp_path)[name] == old] == [
        "broker/notes.txt"
    ]


@pytest.mark.parametrize("days", [0.5, 20])
def test_keys_at_the_end_of_their_time_are_made_anew(tmp_path, monkeypatch, days):
    with monkeypatch.context() as patch:
        patch.setattr(key_folder, "_LIFETIME", datetime.timedelta(days=days))
        issue(tmp_path)
    assert "their time ends" in issue(tmp_path)
    assert "Kept" in issue(tmp_path)


@pytest.mark.parametrize(
    ("copied", "reason"),
    [
        (["authority.pem"], "from another authority"),
        (["key.pem", "certificate.pem"], "from another authority"),
        (["key.pem", "certificate.pem", "authority.pem"], "different authorities"),
    ],
)
def test_a_mix_of_two_sets_is_made_anew(tmp_path, copied, reason):
    for folder in "ab":
        issue(tmp_path / folder)
    for file in copied:
        shutil.copy(tmp_path / "b/ric-a" / file, tmp_path / "a/ric-a")
    assert reason in issue(tmp_path / "a")


@pytest.mark.parametrize("file", ["key.pem", "authority.pem", "certificate.pem"])
@pytest.mark.parametrize("beside_ours", [False, True])
def test_a_users_file_is_replaced_only_with_force(tmp_path, file, beside_ours):
    if beside_ours:
        issue(tmp_path)
    (tmp_path / "ric-b").mkdir(exist_ok=True)
    (tmp_path / "ric-b" / file).write_text("mine")
    before = contents(tmp_path)
    refusal = issue(tmp_path, status=2)
    assert "ric-b/" in refusal
    assert file in refusal
    assert "--force" in refusal
    assert contents(tmp_path) == before
    assert "Issued" in issue(tmp_path, "--force")
    assert "Kept" in issue(tmp_path)


def test_not_even_force_writes_through_a_link(tmp_path):
    (tmp_path / "keys/broker").mkdir(parents=True)
    (tmp_path / "mine.pem").write_text("mine")
    (tmp_path / "keys/broker/key.pem").symlink_to(tmp_path / "mine.pem")
    issue(tmp_path / "keys", status=2)
    issue(tmp_path / "keys", "--force")
    assert (tmp_path / "mine.pem").read_text() == "mine"


def test_a_set_from_the_users_own_authority_is_used_and_never_replaced(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(key_folder, "_ISSUER", "The lab's authority")
        issue(tmp_path)
    before = contents(tmp_path)
    assert "Kept" in issue(tmp_path)
    assert "did not issue" in fiveshades("credentials", tmp_path, status=2).stderr
    assert contents(tmp_path) == before


@pytest.mark.parametrize("writes", range(6))
def test_an_interrupted_run_is_finished_by_the_next(tmp_path, monkeypatch, writes):
    KeyFolder(tmp_path, ["b", "a"]).issue()
    replacing = key_folder.replacing
    writes_left = iter(range(writes))

    def replace_until_interrupted(path):
        next(writes_left)
        return replacing(path)

    with monkeypatch.context() as patch:
        patch.setattr(key_folder, "replacing", replace_until_interrupted)
        with pytest.raises(StopIteration):
            KeyFolder(tmp_path, ["a", "c", "b"]).issue()
    assert KeyFolder(tmp_path, ["a", "c", "b"]).issue()
    assert KeyFolder(tmp_path, ["a", "c", "b"]).renewal_reason() is None


@pytest.mark.slow
def test_keys_that_cannot_be_read_are_never_replaced(tmp_path):
    """Root may only give files away here, as in a Compose file of release 0.1.0."""
    need(os.geteuid() == 0 and shutil.which("setpriv"), "needs root and setpriv")
    issue(tmp_path, "--owner", 10001)
    before = contents(tmp_path)
    command = ["setpriv", "--bounding-set=-all,+chown", COMMAND, "credentials", tmp_path]
    again = subprocess.run([*command, *SMALL], capture_output=True, text=True, check=True)
    assert "not checked" in again.stdout
    larger = subprocess.run([*command, "--force"], capture_output=True, text=True)
    assert (larger.returncode, "Permission denied" in larger.stderr) == (2, True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("copied", "reason"),
    [
        (["key.pem"], "key.pem is not the key of"),
        (["key.pem", "certificate.pem"], "is that of b"),
    ],
)
def test_a_service_names_the_flaw_in_its_keys(tmp_path, copied, reason):
    KeyFolder(tmp_path, ["a", "b"]).issue()
    for file in copied:
        shutil.copy(tmp_path / "b" / file, tmp_path / "a")
    with pytest.raises(InputError, match=reason):
        Credentials(tmp_path, "a")
