model: hshmm
