"""Tell sound files from others, and say what to do with those that cannot be decoded."""

import mimetypes
import re
from pathlib import Path

HEAD_BYTES = 1024

EXTENSIONS = frozenset(
    "wav wave bwf rf64 w64 flac ogg oga opus spx mp3 mp2 m4a m4b aac sph nist wv wv1 wv2 "  # noqa: SIM905
    "aif aiff aifc au snd caf wma amr ac3 mka 3gp 3ga mp4 m4v mov mkv webm avi wmv mpg mpeg mts "
    "m2ts ogv flv mxf m2t dv vob tod asf 3g2 3gpp weba awb qcp gsm ape tta shn mpc dsf dff ra rm "
    "rmvb voc oma omg aa3 eac3 dts nsp dss ds2 dvf msv silk m4p aax".split()
)

_SIGNATURES = re.compile(
    rb"(RIFF|RIFX|RF64|BW64)....(WAVE|AVI |QLCM)|riff\x2e\x91|fLaC|OggS\0|ID3[\x02-\x04]|NIST_1A"
    rb"|FORM....AIF[FC]|\.snd\0|caff\0|wvpk|#!AMR|\x1a\x45\xdf\xa3|\x30\x26\xb2\x75|FLV\x01"
    rb"|\0\0\x01\xba|\xff[\xfb\xfa\xf3\xf2\xe3\xf1\xf9]"
    rb"|....ftyp(?!hei|hev|mif1|msf1|avif|crx )"
    # MXF, DV, and MPEG transport streams with packets of 188 or 192 bytes.
    rb"|\x06\x0e\x2b\x34\x02\x05|\x1f\x07\0[\x3f\xbf]"
    rb"|(?=.*\0)((G.{187}){5}|(....G.{187}){5})",
    re.DOTALL,
)

# What FFmpeg cannot decode, or only in some of its forms, by its first bytes.
_TO_CONVERT = (
    (
        rb".ds[s2]|.enc\0",
        "a dictation file (DSS or DS2); convert it to WAV with the recorder's program",
    ),
    (rb"MS_VOICE", "a Sony dictation file (DVF or MSV); convert it to WAV with Sound Organizer"),
    (rb".?#!SILK", "a SILK voice message; convert it to WAV with a SILK decoder"),
    (rb"....ftyp(M4P|aax)", "locked against copying; get a copy that is not"),
)
_SPHERE_CODING = re.compile(rb"NIST_1A.*?sample_coding -s\d+ ([ -~]+)", re.DOTALL)

_HOLDERS = {
    "zip 7z rar tar tgz iso dmg": "an archive, which may hold sound. Unpack it.",
    "aup aup3 sesx rpp ptx cda": "a project or a link to a disc. Export its sound as WAV.",
    "raw pcm vox ul al sln sd2": "may be sound with no header. Convert it to WAV with SoX.",
    "lnk alias": "a shortcut. Put the file itself there.",
    "part crdownload": "an unfinished download. Fetch it again.",
}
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
    if has_sound_signature(head) or conversion(head):
        return True
    if not _is_unknown(path, head):
        return False
    from beerlike.formats.audio.ffmpeg import holds_sound

    return holds_sound(path)


def has_sound_signature(head: bytes) -> bool:
    return bool(_SIGNATURES.match(head))


def conversion(head: bytes) -> str:
    """For a file that did not decode and starts with `head`: what it is and what converts it."""
    if (sphere := _SPHERE_CODING.match(head)) and b"," in sphere[1]:
        return f"SPHERE in the coding {sphere[1].decode()}; convert it with sph2pipe -f wav"
    is_binary = b"\0" in head or b"SILK" in head[:8]
    known = (advice for start, advice in _TO_CONVERT if re.match(start, head, re.DOTALL))
    return next(known, "") if is_binary else ""


def why_unread(path: Path) -> str:
    """For a file that is not a sound file but might hold sound, what it is; else nothing."""
    for extensions, cause in _HOLDERS.items():
        if any(suffix[1:].lower() in extensions.split() for suffix in path.suffixes[-2:]):
            return cause
    unknown = "of a kind that is not known. If it is sound, convert it to WAV."
    return unknown if _is_unknown(path, _head(path)) else ""


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(HEAD_BYTES)
    except OSError:
        return b""


def _is_unknown(path: Path, head: bytes) -> bool:
    """Whether it is neither text, in any encoding, nor named as a picture or a document."""
    kind = mimetypes.types_map.get(path.suffix.lower(), "audio/")
    is_named = not kind.startswith(("audio/", "video/")) and kind != "application/octet-stream"
    is_text = head.startswith((b"\xff\xfe", b"\xfe\xff")) or not re.search(rb"[\x01-\x08]", head)
    return not (is_named or is_text or path.suffix[1:].lower() in _NOT_SOUND)
