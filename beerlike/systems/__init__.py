"""Trained things that transcribe speech, with their front ends and encoders."""
