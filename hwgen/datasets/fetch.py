"""Downloading a public set: resumed where it stopped, and checked file by file."""

import contextlib
import functools
import re
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path
from urllib.parse import quote

import requests
from filelock import FileLock, Timeout

from hwgen.datasets import DATASETS
from hwgen.datasets.base import data_root
from hwgen.datasets.physionet import SUMS, Download, file_checksum, parse_sums
from hwgen.errors import InputError, ToolError
from hwgen.formats.stored_files import zip_is_whole
from hwgen.tools.folders import replacing_file
from hwgen.wording import listed

# The files that are done, their total, the current one's name, and the bytes received so far.
OnFile = Callable[[int, int, str, int], None]

_PAUSES_S = (0.0, 0.5, 2.0)
_TIMEOUT_S = 30
_CHUNK_BYTES = 1 << 14
_LARGEST_UNCHECKED_BYTES = 16 << 20


@dataclass
class Fetched:
    name: str
    folder: Path
    downloaded: int = 0
    already_there: int = 0
    bytes: int = 0
    notes: list[str] = field(default_factory=list)


class _NotFound(ToolError):
    pass


def find_download(name: str) -> Download:
    public = {own.folder_name: own.download for own in DATASETS.values() if own.download}
    if name not in public:
        *others, last = public
        raise InputError(
            f"{name!r} is no PhysioNet set of hwgen's. Choose {', '.join(others)}, or {last}."
        )
    return public[name]


def fetch(
    name: str,
    data: Path | None,
    *,
    base_url: str | None = None,
    only: Sequence[str] = (),
    on_file: OnFile = lambda *_: None,
) -> Fetched:
    """A file gets its name only once its checksum is right. Until then it ends in ``.part``."""
    source = find_download(name)
    base_url = source.url if base_url is None else base_url
    if not re.match(r"https?://[^/]", base_url):
        raise InputError(f"--base-url must start with https:// or http://, not {base_url!r}.")
    base_url = base_url.rstrip("/")
    root = data_root(data)
    if root is None:
        raise InputError("Say where the data goes: give --data or set HWGEN_DATA.")
    if root.exists() and not root.is_dir():
        raise InputError(f"{root} is a file. Give --data a folder.")
    if source.archive and only:
        raise InputError(f"{name} comes as one zip file. Leave out --only.")
    with requests.Session() as session:
        session.headers["Accept-Encoding"] = "identity"  # ranges count the bytes as they are sent
        if source.archive:
            return _fetch_archive(session, f"{base_url}/{source.archive}", name, root, on_file)
        url = f"{base_url}/{name}/{source.version}"
        listing = _read_small(session, f"{url}/{SUMS}")
        sums = _select(parse_sums(listing, f"{url}/{SUMS}"), only)
        result = Fetched(name, _destination(name, source, root, listing))
        with _writing_alone(result.folder):
            _write(result.folder / SUMS, listing)
            _fetch_listed(session, url, sums, result, on_file)
            _fetch_unlisted(session, base_url, source, result)
    return result


@contextlib.contextmanager
def _writing_alone(folder: Path) -> Iterator[None]:
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(folder / ".fetch.lock", timeout=0):
            yield
    except Timeout:
        raise InputError(f"Another download is writing to {folder}.") from None


def _fetch_archive(
    session: requests.Session, url: str, name: str, root: Path, on_file: OnFile
) -> Fetched:
    """One zip file, which stays packed. Its own CRCs stand in for a list of checksums."""
    archive = url.rpartition("/")[2]
    own = root.resolve().name == name or (root / archive).is_file()
    result = Fetched(name, root if own else root / name)

    def received(count: int) -> None:
        result.bytes += count
        on_file(0, 1, archive, result.bytes)

    with _writing_alone(result.folder):
        if (path := result.folder / archive).is_file() and zip_is_whole(path):
            result.already_there = 1
        elif _download(session, url, path, zip_is_whole, received):
            result.downloaded = 1
        else:
            raise ToolError(f"{url} is no whole zip file. Run it again later, or try --base-url.")
    return result


def _destination(name: str, source: Download, root: Path, listing: bytes) -> Path:
    """An earlier copy is completed where it lies, whatever its folder is called."""
    for folder in (root / name, root / name / source.version, root):
        if (folder / SUMS).is_file() and (folder / SUMS).read_bytes() == listing:
            return folder
    return root if root.resolve().name == name else root / name


def _select(sums: dict[str, str], patterns: Sequence[str]) -> dict[str, str]:
    for pattern in patterns:
        if not any(fnmatchcase(name, pattern) for name in sums):
            raise InputError(f"No file matches --only {pattern!r}. One is {next(iter(sums))!r}.")
    return {n: s for n, s in sums.items() if any(fnmatchcase(n, p) for p in patterns or ["*"])}


def _fetch_listed(
    session: requests.Session, url: str, sums: dict[str, str], result: Fetched, on_file: OnFile
) -> None:
    failures = []
    for done, (name, checksum) in enumerate(sums.items()):

        def received(count: int, done: int = done, name: str = name) -> None:
            result.bytes += count
            on_file(done, len(sums), name, result.bytes)

        received(0)
        path = result.folder / name
        if path.is_file() and file_checksum(path) == checksum:
            result.already_there += 1
            continue
        if not path.parent.resolve().is_relative_to(result.folder.resolve()):
            raise InputError(f"{path.parent} is a link that leaves {result.folder}. Remove it.")
        try:
            is_whole = functools.partial(_has_checksum, checksum)
            if _download(session, f"{url}/{quote(name)}", path, is_whole, received):
                result.downloaded += 1
            else:
                failures.append(f"{name} has the wrong checksum")
        except _NotFound:
            failures.append(f"{name} is not on the server")
    if failures:
        raise ToolError(
            f"{listed(failures, 5, '; ')}. The other files are in {result.folder}. "
            "Run it again later, or try a mirror with --base-url."
        )


def _fetch_unlisted(
    session: requests.Session, base_url: str, source: Download, result: Fetched
) -> None:
    for name, remote in source.unlisted:
        if (result.folder / name).exists():
            continue
        try:
            _write(result.folder / name, _read_small(session, f"{base_url}/{remote}"))
            result.notes.append(f"{name} has no published checksum, so it wasn't checked.")
        except _NotFound:
            result.notes.append(f"{remote} is not on this server. It holds the test labels.")


def _has_checksum(checksum: str, path: Path) -> bool:
    return file_checksum(path) == checksum


def _download(
    session: requests.Session,
    url: str,
    path: Path,
    is_whole: Callable[[Path], bool],
    received: Callable[[int], None],
) -> bool:
    partial = path.with_name(path.name + ".part")
    path.parent.mkdir(parents=True, exist_ok=True)
    if partial.is_symlink():
        partial.unlink()
    for _ in range(2):  # the second time from the start, in case the earlier bytes were bad
        _retrying(url, partial, lambda: _append(session, url, partial, received))
        if is_whole(partial):
            partial.replace(path)
            return True
        partial.unlink()
    return False


def _append(
    session: requests.Session, url: str, partial: Path, received: Callable[[int], None]
) -> None:
    have = _size(partial)
    headers = {"Range": f"bytes={have}-"} if have else {}
    with session.get(url, headers=headers, stream=True, timeout=_TIMEOUT_S) as response:
        if have and response.status_code == requests.codes.range_not_satisfiable:
            return
        _check_status(response, url)
        # A server may ignore the range, and send everything.
        resumed = response.status_code == requests.codes.partial_content
        with partial.open("ab" if resumed else "wb") as stream:
            for chunk in response.iter_content(_CHUNK_BYTES):
                received(stream.write(chunk))


def _read_small(session: requests.Session, url: str) -> bytes:
    content = bytearray()

    def attempt() -> None:
        content.clear()
        with session.get(url, stream=True, timeout=_TIMEOUT_S) as response:
            _check_status(response, url)
            for chunk in response.iter_content(_CHUNK_BYTES):
                content.extend(chunk)
                if len(content) > _LARGEST_UNCHECKED_BYTES:
                    raise InputError(f"{url} is over 16 MiB, far more than such a list takes.")

    _retrying(url, None, attempt)
    return bytes(content)


def _retrying(url: str, partial: Path | None, attempt: Callable[[], None]) -> None:
    """Gives up after a few attempts in a row that got no further."""
    failures, furthest = 0, _size(partial)
    while True:
        time.sleep(_PAUSES_S[failures])
        try:
            return attempt()
        except requests.RequestException as error:
            failures = 0 if _size(partial) > furthest else failures + 1
            furthest = max(furthest, _size(partial))
            if failures == len(_PAUSES_S):
                cause = error if isinstance(error, requests.HTTPError) else type(error).__name__
                if isinstance(error, requests.exceptions.SSLError):
                    raise ToolError(
                        f"Can't download {url} securely: the server's certificate may have "
                        "lapsed. Try a mirror with --base-url, or download the file yourself."
                    ) from error
                raise ToolError(
                    f"Can't download {url} ({cause}). Check the connection and run it again: it "
                    "goes on where it stopped."
                ) from error


def _check_status(response: requests.Response, url: str) -> None:
    if response.status_code == requests.codes.not_found:
        raise _NotFound(f"{url} is not on the server. Check --base-url.")
    if not response.ok:
        raise requests.HTTPError(f"HTTP {response.status_code}")


def _size(path: Path | None) -> int:
    return path.stat().st_size if path and path.exists() else 0


def _write(path: Path, content: bytes) -> None:
    if path.is_symlink():
        path.unlink()
    with replacing_file(path) as fresh:
        fresh.write_bytes(content)
