"""Transcripts, wherever people keep them: in a Kaldi `text`, or in files beside the recordings."""
