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
from hwgen.datasets.physionet import SUMS, Download, has_checksum, parse_sums
from hwgen.errors import InputError, ToolError
from hwgen.formats.stored_files import zip_is_whole
from hwgen.tools.folders import replacing_file
from hwgen.wording import listed

# The files that are done, their total, the current one's name, and the bytes received so far.
OnFile = Callable[[int, int, str, int], None]
Report = Callable[[int], None]  # the same, for one file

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
            own = root.resolve().name == name or (root / source.archive).is_file()
            result = Fetched(name, root if own else root / name)
            with _writing_alone(result.folder):
                _Transfer(session, result, on_file).archive(base_url, source.archive)
            return result
        url = f"{base_url}/{name}/{source.version}"
        listing = _read_small(session, f"{url}/{SUMS}")
        sums = _select(parse_sums(listing, f"{url}/{SUMS}"), only)
        result = Fetched(name, _destination(name, source, root, listing))
        with _writing_alone(result.folder):
            _write(result.folder / SUMS, listing)
            transfer = _Transfer(session, result, on_file)
            transfer.listed(url, sums)
            transfer.unlisted(base_url, source)
    return result


@contextlib.contextmanager
def _writing_alone(folder: Path) -> Iterator[None]:
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(folder / ".fetch.lock", timeout=0):
            yield
    except Timeout:
        raise InputError(f"Another download is writing to {folder}.") from None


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


@dataclass
class _Transfer:
    """Downloads into ``result.folder``, and counts in ``result``."""

    session: requests.Session
    result: Fetched
    on_file: OnFile

    def archive(self, url: str, name: str) -> None:
        """One zip file, which stays packed. Its own CRCs stand in for a list of checksums."""
        url, report = f"{url}/{name}", functools.partial(self.on_file, 0, 1, name)
        if not self._file(url, self.result.folder / name, zip_is_whole, report):
            raise ToolError(f"{url} is no whole zip file. Run it again later, or try --base-url.")

    def listed(self, url: str, sums: dict[str, str]) -> None:
        failures, folder = [], self.result.folder
        for done, (name, checksum) in enumerate(sums.items()):
            report = functools.partial(self.on_file, done, len(sums), name)
            report(self.result.bytes)
            is_whole = functools.partial(has_checksum, checksum=checksum)
            try:
                if not self._file(f"{url}/{quote(name)}", folder / name, is_whole, report):
                    failures.append(f"{name} has the wrong checksum")
            except _NotFound:
                failures.append(f"{name} is not on the server")
        if failures:
            raise ToolError(
                f"{listed(failures, 5, '; ')}. The other files are in {folder}. "
                "Run it again later, or try a mirror with --base-url."
            )

    def unlisted(self, url: str, source: Download) -> None:
        folder, notes = self.result.folder, self.result.notes
        for name, remote in source.unlisted:
            if (folder / name).exists():
                continue
            try:
                _write(folder / name, _read_small(self.session, f"{url}/{remote}"))
                notes.append(f"{name} has no published checksum, so it wasn't checked.")
            except _NotFound:
                notes.append(f"{remote} is not on this server. It holds the test labels.")

    def _file(self, url: str, path: Path, is_whole: Callable[[Path], bool], report: Report) -> bool:
        """Whether the file is whole in the end."""
        if path.is_file() and is_whole(path):
            self.result.already_there += 1
            return True
        if not path.parent.resolve().is_relative_to((folder := self.result.folder).resolve()):
            raise InputError(f"{path.parent} is a link that leaves {folder}. Remove it.")
        partial = path.with_name(path.name + ".part")
        path.parent.mkdir(parents=True, exist_ok=True)
        if partial.is_symlink():
            partial.unlink()
        for _ in range(2):  # the second time from the start, in case the earlier bytes were bad
            _retrying(url, partial, lambda: self._append(url, partial, report))
            if is_whole(partial):
                partial.replace(path)
                self.result.downloaded += 1
                return True
            partial.unlink()
        return False

    def _append(self, url: str, partial: Path, report: Report) -> None:
        have = _size(partial)
        headers = {"Range": f"bytes={have}-"} if have else {}
        with self.session.get(url, headers=headers, stream=True, timeout=_TIMEOUT_S) as response:
            if have and response.status_code == requests.codes.range_not_satisfiable:
                return
            _check_status(response, url)
            # A server may ignore the range, and send everything.
            resumed = response.status_code == requests.codes.partial_content
            with partial.open("ab" if resumed else "wb") as stream:
                for chunk in response.iter_content(_CHUNK_BYTES):
                    self.result.bytes += stream.write(chunk)
                    report(self.result.bytes)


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
