model: shmm
