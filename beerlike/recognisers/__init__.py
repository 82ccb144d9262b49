"""What every trained model is, how one is loaded and run, and the result that it gives."""
