"""Published corpora as Kaldi data directories, one file a corpus."""
