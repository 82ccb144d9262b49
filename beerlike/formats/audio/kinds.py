"""Tell sound files from others, and say what to do with those that cannot be decoded."""

import mimetypes
import re
from functools import cache
from pathlib import Path

HEAD_BYTES = 1024

EXTENSIONS = frozenset(
    "wav wave bwf rf64 w64 flac ogg oga opus spx mp3 mp2 m4a m4b aac sph nist wv wv1 wv2 "  # noqa: SIM905
    "aif aiff aifc au snd caf wma amr ac3 mka 3gp 3ga mp4 m4v mov mkv webm avi wmv mpg mpeg mts "
    "m2ts ogv flv mxf m2t dv vob tod asf 3g2 3gpp weba awb qcp gsm ape tta shn mpc dsf dff ra rm "
    "rmvb voc oma omg aa3 eac3 dts nsp dss ds2 dvf msv silk m4p aax mpa mp1 mpga".split()
)

# FFmpeg is asked about other files. It would find MP3 in any bytes, and SPHERE looks like text.
_SIGNATURES = re.compile(
    rb"RIFF....WAVE|fLaC|OggS\0|NIST_1A|ID3[\x02-\x04]|\xff[\xfb\xfa\xf3\xf2\xe3\xf1\xf9]",
    re.DOTALL,
)

# What FFmpeg cannot decode, or only in some of its forms, by its first bytes.
_TO_CONVERT = {
    rb".ds[s2]|.enc\0": "a dictation file (DSS or DS2); convert it to WAV with its own program",
    rb"MS_VOICE": "a Sony dictation file (DVF or MSV); convert it to WAV with Sound Organizer",
    rb".?#!SILK": "a SILK voice message; convert it to WAV with a SILK decoder",
    rb"NIST_1A.*embedded-": "SPHERE in the coding shorten; convert it with sph2pipe -f wav",
    rb"....ftyp(M4P|aax)": "locked against copying; get a copy that is not",
}

_HOLDERS = {
    "zip 7z rar tar tgz iso dmg": "an archive, which may hold sound. Unpack it.",
    "aup aup3 sesx rpp ptx cda": "a project or a link to a disc. Export its sound as WAV.",
    "raw pcm vox ul al ulaw alaw g722 g726 g729 sln sln16 sd2 s16 sw ub": (
        "may be sound with no header. Convert it to WAV with SoX."
    ),
    "c2": "Codec 2. Convert it to WAV with c2dec.",
    "lnk alias": "a shortcut. Put the file itself there.",
    "part crdownload": "an unfinished download. Fetch it again.",
}
_PACKED = (".gz", ".bz2", ".xz", ".zst", ".z")
_PRAAT_SOUND = re.compile(rb"oo(Text|Binary)File.*Sound 2", re.DOTALL)
# Binary files that lie beside recordings and hold no sound. Python's own table knows many more.
_NOT_SOUND = frozenset(
    "npy npz ark safetensors pt pkl db gz textgrid collection pitch formant docx xlsx odt ods "  # noqa: SIM905
    "pptx heic webp thm cpi mpl bdm pk pkf sfk reapeaks asd hprj zdt".split()
)


def is_sound_file(path: Path) -> bool:
    """Whether its name or its content says so. One that is only named so is reported later."""
    if path.suffix[1:].lower() in EXTENSIONS:
        return True
    head = _head(path)
    if _SIGNATURES.match(head) or _conversion(head):
        return True
    if _holder(path) or not _is_unknown(path, head):
        return False
    from beerlike.formats.audio.ffmpeg import holds_sound

    return holds_sound(path)


def why_undecoded(head: bytes, cause: str) -> str:
    """The `cause` that FFmpeg gave for a file that starts with `head`, with its remedy."""
    if advice := _conversion(head):
        return f"unreadable: {advice}"
    if _is_text(head) and not _SIGNATURES.match(head) and b"\0" not in head:
        return "not audio"
    if cause != "unreadable":
        return cause
    if head[4:8] == b"ftyp":
        return "unreadable: it may have been cut short; copy it again, or repair it with untrunc"
    return (
        "unreadable: it is damaged, or in a coding that FFmpeg lacks; copy it again, or convert "
        "it to WAV with the program that made it"
    )


def _conversion(head: bytes) -> str:
    is_binary = b"\0" in head or b"SILK" in head[:8] or head.startswith(b"NIST_1A")
    known = (advice for start, advice in _TO_CONVERT.items() if re.match(start, head, re.DOTALL))
    return next(known, "") if is_binary else ""


def why_unread(path: Path) -> str:
    """For a file that is not a sound file but might hold sound, what it is; else nothing."""
    head = _head(path)
    if _PRAAT_SOUND.search(head):
        return "a Sound in Praat's own format. Save it as WAV in Praat."
    unknown = "of a kind that is not known. If it is sound, convert it to WAV."
    return _holder(path) or (unknown if _is_unknown(path, head) else "")


def _holder(path: Path) -> str:
    suffixes = [suffix.lower() for suffix in path.suffixes]
    if suffixes[1:] and suffixes[-1] in _PACKED:
        if suffixes[-2][1:] in EXTENSIONS:
            return "compressed. Unpack it."
        del suffixes[-1]
    extension = "".join(suffixes[-1:])[1:]
    return next((cause for names, cause in _HOLDERS.items() if extension in names.split()), "")


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(HEAD_BYTES)
    except OSError:
        return b""


def _is_unknown(path: Path, head: bytes) -> bool:
    """Whether it is neither text, in any encoding, nor named as a picture or a document."""
    kind = _media_types().get(path.suffix.lower(), "audio/")
    is_named = not kind.startswith(("audio/", "video/")) and kind != "application/octet-stream"
    return not (is_named or _is_text(head) or path.suffix[1:].lower() in _NOT_SOUND)


@cache
def _media_types() -> dict[str, str]:
    """Python's own table. The module's global one takes in the system's, once anyone asks it."""
    return mimetypes.MimeTypes().types_map[True]


def _is_text(head: bytes) -> bool:
    """Quiet samples may hold no control characters either, but then they hold no spaces."""
    if head.startswith((b"\xff\xfe", b"\xfe\xff")):
        return True
    is_spaced = len(head) < HEAD_BYTES or re.search(rb"[ \t\n\r]", head)
    return bool(is_spaced) and not re.search(rb"[\x01-\x08]", head)
