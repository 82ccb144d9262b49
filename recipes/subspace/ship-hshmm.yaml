# A longer flat start gives the shipped H-SHMM half a point more in speech NMI and boundary F.
flat_start: {epochs: 8, batch_frames: 120000}
