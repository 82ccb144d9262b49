"""ELAN files that another program writes, for the tests of our readers."""

import pympi


def elan(path, tiers, *links, speakers=()):
    """A file that pympi writes. A link is an address, or the keywords of `add_linked_file`."""
    document = pympi.Eaf()
    for name, speaker in zip(tiers, [*speakers, *[None] * len(tiers)], strict=False):
        document.add_tier(name, part=speaker)
        for start, end, text in tiers[name]:
            document.add_annotation(name, round(1000 * start), round(1000 * end), text)
    for link in links:
        link = link if isinstance(link, dict) else {"file_path": link}
        document.add_linked_file(**{"mimetype": "audio/x-wav"} | link)
    path.parent.mkdir(parents=True, exist_ok=True)
    document.to_file(str(path))
