"""One file per format, reader beside writer."""
